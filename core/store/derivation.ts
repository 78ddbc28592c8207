import { computed, type Node, wholeOf } from "../graph/mod.ts";
import type { Instance } from "./instance.ts";
import type { Values } from "../module/mod.ts";

/**
 * Creates a derivation's node. The usual one, with no collections and no plugin hook, does no extra
 * work.
 */
export function createDerivation(
  instance: Instance,
  id: string,
  compute: (facts: Values, derive: Values) => unknown,
): Node {
  const { hooks } = instance.runtime;
  const mayReturnCollection = instance.module.crossModuleDeps ||
    [...instance.factsByName.values()].some((fact) => fact.whole);
  if (!mayReturnCollection && !hooks.onDerivationCompute) {
    return computed(id, () => compute(instance.view, instance.derive), instance);
  }
  return computed(id, () => {
    const value = wholeOf(compute(instance.view, instance.derive));
    hooks.onDerivationCompute?.(id, value);
    return value;
  }, instance);
}
