import type { Instance } from "../store/mod.ts";
import { Resolver } from "./resolver.ts";
import type { Caller } from "./wanting/caller.ts";
import type { Constraint } from "./wanting/constraint.ts";

/** What the reconciler keeps for one module. */
export class Scope {
  readonly instance: Instance;
  /** `"ns."`, or nothing in a single-module system. */
  readonly prefix: string;
  /** The first that handles a requirement is used. */
  readonly resolvers: Resolver[];
  readonly constraints: Constraint[] = [];
  /** Those who want a requirement once, as `run()` and queries do. */
  readonly callers: Set<Caller> = new Set();
  isRemoved = false;

  constructor(instance: Instance) {
    this.instance = instance;
    this.prefix = instance.prefix;
    this.resolvers = Object.entries(instance.module.resolvers ?? {})
      .map(([name, spec]) => new Resolver(this, name, spec));
  }
}
