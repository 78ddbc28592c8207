import type { Fact } from "../graph/fact.ts";
import type { Edition } from "../graph/ledger.ts";
import type { Node } from "../graph/node.ts";
import type { Resolver } from "./resolver.ts";

/** Values by name: a module's `facts` or `derive` object. */
export type Values = Record<string, unknown>;

/** A module instance, as the reconciler sees it. */
export interface Scope {
  /** `"ns."`, or nothing in a single-module system. */
  readonly prefix: string;
  readonly facts: Values;
  readonly derive: Values;
  /** What derivations and constraints read: `facts`, or `{ self, …crossModuleDeps }`. */
  readonly view: Values;
  /** The module's facts by their own names. */
  readonly factsByName: ReadonlyMap<string | symbol, Fact>;
  readonly derivationsByName: ReadonlyMap<string | symbol, Node>;
  readonly resolvers: readonly Resolver[];
  /** The module's facts as they are now, to be read later. */
  edition(): Edition;
  /** Like `view`, with something else in place of each module's `facts`. */
  viewOf(factsOf: (scope: Scope) => Values): Values;
  /** The full name of one of the module's own names, or of an `"ns.name"` as it is. */
  qualify(name: string): string;
  /** The fact or derivation that an entry of `deps` names. */
  dependency(name: string): Node;
}
