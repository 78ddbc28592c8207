/**
 * Gives one `store.reset()` one time, in each of the store's persistence plugins and in each tab
 * that repeats it. Were the times to differ, two tabs would reset each other for ever.
 *
 * @module
 */
import type { Fact } from "../../graph/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import { ALL, type Reset } from "./generations.ts";

/**
 * The reset that is under way, by its set of kept facts, which each reset makes anew. Until a plugin
 * asks for it, another tab's reset is under the runtime that repeats it.
 */
const resets = /* @__PURE__ */ new WeakMap<object, Reset>();

export function resetOf(runtime: Runtime, kept: ReadonlySet<Fact>): Reset {
  const reset = resets.get(kept) ?? resets.get(runtime) ??
    { name: ALL, kept: [...kept].map(({ key }) => key), at: runtime.clock.now() };
  resets.delete(runtime);
  resets.set(kept, reset);
  return reset;
}

/** Resets a store because another tab did so at that time. This store may lack some `kept` facts. */
export function repeatReset(runtime: Runtime, kept: string[], at: number): Promise<void> {
  resets.set(runtime, { name: ALL, kept, at, isHeard: true });
  return runtime.store.reset({ keep: kept.filter((key) => runtime.facts.has(key)) });
}
