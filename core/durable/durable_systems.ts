import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { stateIn } from "./activation/state.ts";
import type { Apply } from "./activation/transaction.ts";
import { readDropped } from "./events/dropped.ts";
import { encodeEvent } from "./events/encode_event.ts";
import { list } from "./list.ts";
import { Activator } from "./scheduling/activator.ts";
import { EventDelivery } from "./scheduling/event_delivery.ts";
import { Resumption } from "./scheduling/resume.ts";
import { Server } from "./scheduling/serve.ts";
import { type Options, settingsOf } from "./settings.ts";
import { StopSignal } from "./stop_signal.ts";
import { invalidOption, type KvStore } from "./storage/kv_store.ts";
import { RecordKeys } from "./storage/record_keys.ts";
import type { State } from "./system_access.ts";
import type { CreateDurableSystems, ListOptions, SendOptions, WatchOptions } from "./types.ts";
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
  const keysOf = (id: string) => new RecordKeys(settings, id);
  let servers = 0;
  return {
    async run(id: string, apply?: Apply) {
      if (apply !== undefined) checkFunction(apply, "run()");
      return await activator.run(keysOf(id), apply);
    },
    async send(id: string, event: unknown, options?: SendOptions) {
      const keys = keysOf(id);
      const encoded = encodeEvent(keys, event, options);
      if (options?.client === undefined) await delivery.send(keys, encoded);
      else await delivery.sendInTransaction(keys, encoded, options.client);
    },
    async serve(options?: { signal?: AbortSignal }) {
      const signal = signalIn(options);
      if (signal.aborted) return;
      const stop = new StopSignal();
      let deliveriesStopped: Promise<void> | undefined;
      servers++;
      signal.addEventListener("abort", () => {
        stop.stop();
        servers--;
        // The last server to stop also ends the activations that `send` began, as a shutdown needs.
        if (servers === 0) deliveriesStopped = delivery.stopAll();
      }, { once: true });
      await new Server(activator, delivery, stop).run();
      await deliveriesStopped;
    },
    list: (options?: ListOptions) => list(settings, options),
    dropped: async (id: string) => await readDropped(keysOf(id)),
    async read(id: string) {
      const keys = keysOf(id);
      const [entry] = await keys.get(keys.stateKey);
      return await stateIn(keys, entry);
    },
    watch(id: string, listener: (state: State | null) => unknown, options?: WatchOptions) {
      checkFunction(listener, "watch()");
      warnOfUnknownKeys("watch()", options, "onFailed");
      return watch(keysOf(id), listener, options);
    },
    resume: () => new Resumption(activator).run(),
    delete: async (id: string) => await activator.delete(keysOf(id)),
  };
}

function checkFunction(value: unknown, method: string): void {
  if (typeof value !== "function") throw invalidOption(`${method} takes a function after the id.`);
}

function signalIn(options: { signal?: AbortSignal } | undefined): AbortSignal {
  const { signal = new AbortController().signal } = options ?? {};
  if (options instanceof AbortSignal || typeof signal?.aborted !== "boolean") {
    throw invalidOption("serve() takes { signal }, with an AbortSignal.");
  }
  warnOfUnknownKeys("serve()", options, "signal");
  return signal;
}
