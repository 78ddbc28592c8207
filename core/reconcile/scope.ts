import { type Hooks, type Instance, requireFeature } from "../store/mod.ts";
import { Bag } from "./containers/bag.ts";
import { addRecovery } from "./derivation_recovery.ts";
import type { Reconciler } from "./reconciler.ts";
import { Constraint, type ConstraintMaker } from "./requesters/constraint.ts";
import type { Work } from "./requirements/work.ts";
import { createResolver, type Resolver } from "./resolver.ts";
import { isUndoable } from "./rules/cancelling.ts";

/** What the reconciler keeps for one module. */
export interface Scope {
  readonly reconciler: Reconciler;
  readonly instance: Instance;
  /** `"ns."`, or nothing in a single-module store. */
  readonly prefix: string;
  /** The first that handles a requirement is used. */
  readonly resolvers: Resolver[];
  readonly constraints: Constraint[];
  /** The requirements that run for a caller. A constraint keeps its own. */
  readonly works: Bag<Work>;
  isRemoved?: boolean;
  /** With `onDerivationError`, the function that makes each derivation forget its last good value. */
  derivationResets?: (() => void)[];
}

/** Adds a module's scope, which has nothing in it yet. */
export function addScope(reconciler: Reconciler, instance: Instance): Scope {
  const { prefix } = instance;
  const scope = {
    reconciler,
    instance,
    prefix,
    resolvers: [],
    constraints: [],
    works: new Bag<Work>(),
  };
  reconciler.scopes.set(instance, scope);
  return scope;
}

/** Makes a new module's resolvers and constraints. If this throws, the module is removed again. */
export function setUpScope(scope: Scope): void {
  const { reconciler, instance } = scope;
  const { runtime } = reconciler;
  for (const [name, spec] of Object.entries(instance.module.resolvers ?? {})) {
    const resolver = createResolver(scope, name, spec);
    scope.resolvers.push(resolver);
    const storesKeys = !isUndoable(resolver) &&
      runtime.options.plugins?.some((plugin: Hooks) => plugin.storesFacts);
    if (storesKeys) {
      requireFeature(runtime, "withRunKeys", `Resolver "${resolver.id}" in a persisted store`);
    }
  }
  for (const [name, spec] of Object.entries(instance.module.constraints ?? {})) {
    const id = scope.prefix + name;
    const constraint = typeof spec === "function"
      ? (spec as ConstraintMaker)(scope, id)
      : new Constraint(scope, id, spec);
    reconciler.constraints.set(id, constraint);
    scope.constraints.push(constraint);
  }
  if (runtime.options.errorBoundary?.onDerivationError) {
    scope.derivationResets = [...instance.derivationsByName.values()]
      .map((node) => addRecovery(reconciler, node));
  }
}
