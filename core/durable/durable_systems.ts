import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { EventDelivery } from "./scheduling/event_delivery.ts";
import { Activator } from "./scheduling/activator.ts";
import { StopSignal } from "./stop_signal.ts";
import { invalidOption, type KvStore } from "./storage/kv_store.ts";
import { list } from "./list.ts";
import { RecordKeys } from "./storage/record_keys.ts";
import { resume } from "./scheduling/resume.ts";
import { encodeEvent } from "./events/send.ts";
import { Server } from "./scheduling/serve.ts";
import { type Options, settingsOf } from "./settings.ts";
import type { State } from "./system_access.ts";
import { stateIn } from "./activation/state.ts";
import type { Apply } from "./activation/transaction.ts";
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
  const activator = new Activator(settings);
  const delivery = new EventDelivery(activator);
  let servers = 0;
  return {
    async run(id: string, apply?: Apply) {
      if (apply !== undefined) checkFunction(apply, "run()");
      return await activator.run(new RecordKeys(settings, id), apply);
    },
    async send(id: string, event: unknown, options?: { key?: string }) {
      checkOptions(options, "send() takes options after the event, such as { key }.");
      warnOfUnknownKeys("send()", options, "key");
      const keys = new RecordKeys(settings, id);
      await delivery.send(keys, encodeEvent(keys, event, options?.key));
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
      const stop = new StopSignal();
      signal.addEventListener("abort", () => {
        stop.call();
        if (--servers === 0) recalled = delivery.recall();
      }, { once: true });
      await new Server(activator, stop).run();
      await recalled;
    },
    list: (options?: ListOptions) => list(settings, options),
    async read(id: string) {
      const keys = new RecordKeys(settings, id);
      const [entry] = await keys.get(keys.stateKey);
      return stateIn(keys, await keys.record(entry));
    },
    watch(id: string, listener: (state: State | null) => unknown) {
      checkFunction(listener, "watch()");
      return watch(new RecordKeys(settings, id), listener);
    },
    resume: () => resume(activator),
    async delete(id: string) {
      await activator.turns.hold(new RecordKeys(settings, id), (holder) => holder.erase());
    },
  };
}

function checkFunction(value: unknown, method: string): void {
  if (typeof value !== "function") throw invalidOption(`${method} takes a function after the id.`);
}

function checkOptions(value: unknown, problem: string): void {
  if (value !== undefined && Object(value) !== value) throw invalidOption(problem);
}
