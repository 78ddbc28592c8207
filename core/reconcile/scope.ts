import type { Instance } from "../store/mod.ts";
import type { Bag } from "./containers/bag.ts";
import type { Reconciler } from "./reconciler.ts";
import type { Constraint } from "./requesters/constraint.ts";
import type { Work } from "./requirements/work.ts";
import type { Resolver } from "./resolver.ts";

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
