/**
 * The names that constraints and effects give in `deps` and `after`.
 *
 * @module
 */
import type { Node } from "../graph/mod.ts";
import type { Instance } from "./instance.ts";

/**
 * Returns the full key for a name: a module's own name gains its namespace, and `"ns.name"` stays.
 */
export function qualify({ runtime, prefix }: Instance, name: string): string {
  const key = runtime.fullKey(name.replace(/^self(\.|::)/, ""));
  return key.includes(".") ? key : prefix + key;
}

/** The node that changes with the fact or derivation that an entry of `deps` names. */
export function dependencyOf(instance: Instance, name: string): Node {
  const { runtime } = instance;
  const key = qualify(instance, name);
  return runtime.facts.get(key)?.anyRowChanged ?? runtime.node(key);
}
