/**
 * Gives one `store.reset()` one time, in each of the store's persistence plugins and in each tab
 * that repeats it. Were the times to differ, two tabs would reset each other for ever.
 *
 * @module
 */
import type { Fact } from "../../graph/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import { ALL, type Reset } from "./generations.ts";

/** By the set of kept facts, which each reset makes anew. */
const resets = /* @__PURE__ */ new WeakMap<object, Reset>();

/** The time of another tab's reset, from when a store begins to repeat it until a plugin asks. */
const heardAt = /* @__PURE__ */ new WeakMap<Runtime, number>();

/** The reset that is under way. */
export function resetOf(runtime: Runtime, kept: ReadonlySet<Fact>): Reset {
  const reset = resets.get(kept) ?? {
    name: ALL,
    kept: [...kept].map(({ key }) => key),
    at: heardAt.get(runtime) ?? runtime.clock.now(),
    isHeard: heardAt.delete(runtime),
  };
  resets.set(kept, reset);
  return reset;
}

/** Resets a store because another tab did so at that time. */
export function repeatReset(runtime: Runtime, keep: string[], at: number): Promise<void> {
  heardAt.set(runtime, at);
  return runtime.store.reset({ keep } as never);
}
