/**
 * What the rest of the library may know of a collection, without bringing its code into a bundle.
 *
 * @module
 */
import type { Fact } from "./fact.ts";
import { type Node, read } from "./node.ts";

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
  readonly whole: Node;
  /** The members that are present, in order. Untracked. */
  members(): Iterable<Member>;
  /** Called in the middle of the write or undo that adds or removes a member. They must not write. */
  readonly keyTaps: Set<(member: Member) => void>;
}

/**
 * For a collection, its read-only Map, as a tracked read. The collection itself is always the same
 * object, so whoever was handed it as a value would never see it change.
 */
export function wholeOf(value: unknown): unknown {
  const keyed = (value as { [KEYED]?: Keyed } | undefined)?.[KEYED];
  return keyed ? read(keyed.whole) : value;
}
