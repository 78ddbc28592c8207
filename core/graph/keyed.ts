/**
 * What `each` may know of a collection, without bringing its code into a bundle.
 *
 * @module
 */
import type { Fact } from "./fact.ts";

/** The property under which a collection's views keep their {@linkcode Keyed}. */
export const KEYED: unique symbol = /* @__PURE__ */ Symbol();

/** The fact of one key. A key that has left may have another one when it comes back. */
export interface Member extends Fact {
  /** The same for equal keys, and fit to be the key of a Map. */
  readonly id: unknown;
  /** The key. */
  readonly item: unknown;
  readonly isPresent: boolean;
}

/** Facts by key. */
export interface Keyed {
  /** Stands for which keys there are. Nobody writes it: it changes as members come and go. */
  readonly keys: Fact;
  /** The members that are present, in order. Untracked. */
  members(): Iterable<Member>;
  /** Each hears at once of a member that came or went, by undo too, so it may only take note. */
  readonly keyTaps: Set<(member: Member) => void>;
}
