import type { OptionsSpec } from "../../core/system/spec.ts";
import { invalidOption, type KvStore } from "./kv_store.ts";
import { Place } from "./place.ts";
import { resume } from "./resume.ts";
import { settingsOf } from "./settings.ts";
import { type State, stateIn } from "./state.ts";
import { Turns } from "./turns.ts";
import type { CreateDurableSystems, DurableOptions } from "./types.ts";
import { type Apply, visit } from "./visit.ts";
import { watch } from "./watch.ts";

/**
 * Keeps a system for each id in Deno KV. Any process may run any id, one at a time, and work that a
 * crash interrupts is run again with the same idempotency key: at least once, not exactly once.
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

function create(kv: KvStore, options: OptionsSpec & DurableOptions): object {
  const settings = settingsOf(kv, options);
  const turns = new Turns();
  return {
    async run(id: string, apply?: Apply) {
      if (apply !== undefined) checkFunction(apply, "run()");
      return await turns.hold(new Place(settings, id), (holder) => visit(holder, apply));
    },
    async read(id: string) {
      const place = new Place(settings, id);
      const [entry] = await place.get(place.stateKey);
      return stateIn(place, await place.record(entry));
    },
    watch(id: string, listener: (state: State | null) => unknown) {
      checkFunction(listener, "watch()");
      return watch(new Place(settings, id), listener);
    },
    resume: () => resume(settings, turns),
    async delete(id: string) {
      await turns.hold(new Place(settings, id), (holder) => holder.erase());
    },
  };
}

function checkFunction(value: unknown, method: string): void {
  if (typeof value !== "function") throw invalidOption(`${method} takes a function after the id.`);
}
