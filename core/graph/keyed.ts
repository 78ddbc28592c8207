/**
 * What the rest of the library may know of a collection, without bringing its code into a bundle.
 *
 * @module
 */
import type { Fact } from "./fact.ts";
import { type Node, read } from "./node.ts";

/** The property under which a collection's views keep their {@linkcode Keyed}. */
export const KEYED: unique symbol = /* @__PURE__ */ Symbol();

/** The row for one key. A key that is deleted and added again may get a new row. */
export interface Member extends Fact {
  /** The key in a form that a Map can compare: equal keys have the same `id`. */
  readonly id: unknown;
  /** The key. */
  readonly item: unknown;
  readonly isPresent: boolean;
}

/** A collection, as a set of rows with keys. */
export interface Keyed {
  /** A fact that changes when a key is added or removed. Nothing writes to this fact directly. */
  readonly keys: Fact;
  readonly whole: Node;
  /** The rows that are present, in order. Reading them subscribes to nothing. */
  members(): Iterable<Member>;
  /** Hooks that are called while a write or undo adds or removes a row. They must not write. */
  readonly keyTaps: Set<(member: Member) => void>;
}

/**
 * Replaces a collection with its read-only Map, as a tracked read, and returns any other value
 * unchanged. A collection is always the same object, so a derivation that returned one would never
 * appear to change.
 */
export function wholeOf(value: unknown): unknown {
  const keyed = (value as { [KEYED]?: Keyed } | undefined)?.[KEYED];
  return keyed ? read(keyed.whole) : value;
}
