import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { Couriers } from "./serving/couriers.ts";
import { Host } from "./serving/host.ts";
import { Halt } from "./store/halt.ts";
import { invalidOption, type KvStore } from "./store/kv_store.ts";
import { list } from "./list.ts";
import { Place } from "./store/place.ts";
import { resume } from "./serving/resume.ts";
import { letterOf } from "./send.ts";
import { Server } from "./serving/serve.ts";
import { type Options, settingsOf } from "./store/settings.ts";
import type { State } from "./system_access.ts";
import { stateIn } from "./visiting/state.ts";
import type { Apply } from "./visiting/transaction.ts";
import type { CreateDurableSystems, ListOptions } from "./types.ts";
import { watch } from "./watch.ts";

/**
 * Keeps a system for each id in Deno KV or Postgres. Any process may run any id, one at a time. Work
 * that a crash interrupts is run again with the same idempotency key: at least once, not exactly once.
 *
 * ```ts
 * import { createModule, t } from "@setpoint/core";
 * import { durableSystems } from "@setpoint/core/kv";
 *
 * const module = createModule("page", { schema: { facts: { views: t.number().default(0) } } });
 * using kv = await Deno.openKv(":memory:");
 * const pages = durableSystems(kv, { module, prefix: ["pages"] });
 * const { facts } = await pages.run("home", (system) => system.facts.views++);
 * ```
 */
export const durableSystems: CreateDurableSystems = create as unknown as CreateDurableSystems;

function create(kv: KvStore, options: Options): object {
  const settings = settingsOf(kv, options);
  const host = new Host(settings);
  const couriers = new Couriers(host);
  let servers = 0;
  return {
    async run(id: string, apply?: Apply) {
      if (apply !== undefined) checkFunction(apply, "run()");
      return await host.run(new Place(settings, id), apply);
    },
    async send(id: string, event: unknown, options?: { key?: string }) {
      checkOptions(options, "send() takes options after the event, such as { key }.");
      warnOfUnknownKeys("send()", options, "key");
      const place = new Place(settings, id);
      await couriers.send(place, letterOf(place, event, options?.key));
    },
    async serve(options?: { signal?: AbortSignal }) {
      const { signal = new AbortController().signal } = options ?? {};
      if (options instanceof AbortSignal || typeof signal?.aborted !== "boolean") {
        throw invalidOption("serve() takes { signal }, with an AbortSignal.");
      }
      warnOfUnknownKeys("serve()", options, "signal");
      if (signal.aborted) return;
      // The last server to stop also ends the visits that `send` began, as a shutdown needs.
      let recalled: Promise<void> | undefined;
      servers++;
      const halt = new Halt();
      signal.addEventListener("abort", () => {
        halt.call();
        if (--servers === 0) recalled = couriers.recall();
      }, { once: true });
      await new Server(host, halt).run();
      await recalled;
    },
    list: (options?: ListOptions) => list(settings, options),
    async read(id: string) {
      const place = new Place(settings, id);
      const [entry] = await place.get(place.stateKey);
      return stateIn(place, await place.record(entry));
    },
    watch(id: string, listener: (state: State | null) => unknown) {
      checkFunction(listener, "watch()");
      return watch(new Place(settings, id), listener);
    },
    resume: () => resume(host),
    async delete(id: string) {
      await host.turns.hold(new Place(settings, id), (holder) => holder.erase());
    },
  };
}

function checkFunction(value: unknown, method: string): void {
  if (typeof value !== "function") throw invalidOption(`${method} takes a function after the id.`);
}

function checkOptions(value: unknown, problem: string): void {
  if (value !== undefined && Object(value) !== value) throw invalidOption(problem);
}
