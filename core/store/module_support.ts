/**
 * The code that a store needs only if it has modules. Each module carries it, and the store does
 * not import it, so a bundle with only queries has no events, derivations or validation of facts.
 *
 * @module
 */
import { guard, type Node, untracked } from "../graph/mod.ts";
import { dispatch } from "./events.ts";
import type { Instance } from "./instance.ts";
import { addModules } from "./modules.ts";
import type { Runtime } from "./runtime.ts";

/** What a store calls on its modules. */
export const moduleSupport = { addModules, callModuleHooks, dispatch, nodesOf };

export type ModuleSupport = typeof moduleSupport;

/** Calls a lifecycle hook of some modules, or of all, and reports what the hook throws. */
export function callModuleHooks(
  runtime: Runtime,
  hook: "onInit" | "onStart" | "onStop",
  instances: Instance[] = [...runtime.instances.values()],
): void {
  for (const { module, prefix } of instances) {
    if (!module.hooks) continue;
    guard(
      () => untracked(() => module.hooks![hook]?.(runtime.store)),
      (error) => runtime.errors.reportThrown("system", prefix + hook, error),
    );
  }
}

/** The node of a fact or a derivation or, for `"ns.*"`, those of a whole module. */
function nodesOf(runtime: Runtime, given: string): Node | Node[] {
  const key = runtime.fullKey(given);
  if (!key.endsWith(".*")) return runtime.node(key);
  const { factsByName, derivationsByName } = runtime.instance(key.slice(0, -2));
  return [...[...factsByName.values()].map((fact) => fact.node), ...derivationsByName.values()];
}
