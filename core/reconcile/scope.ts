import type { Instance } from "../store/mod.ts";
import type { Reconciler } from "./reconciler.ts";
import type { Caller } from "./requesters/caller.ts";
import type { Constraint } from "./requesters/constraint.ts";
import { createResolver, type Resolver } from "./resolver.ts";

/** What the reconciler keeps for one module. */
export class Scope {
  declare readonly reconciler: Reconciler;
  declare readonly instance: Instance;
  /** `"ns."`, or nothing in a single-module store. */
  declare readonly prefix: string;
  /** The first that handles a requirement is used. */
  declare readonly resolvers: Resolver[];
  readonly constraints: Constraint[] = [];
  readonly callers: Set<Caller> = new Set();
  isRemoved = false;
  /** The names of the module's types whose status has been asked for. */
  statusNames: Set<string> | undefined;
  /** With `onDerivationError`, the function that makes each derivation forget its last good value. */
  derivationResets: (() => void)[] | undefined;

  constructor(reconciler: Reconciler, instance: Instance) {
    this.reconciler = reconciler;
    this.instance = instance;
    this.prefix = instance.prefix;
    this.resolvers = Object.entries(instance.module.resolvers ?? {})
      .map(([name, spec]) => createResolver(this, name, spec));
  }
}
