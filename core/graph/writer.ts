/**
 * Who is writing. All changes since the last review are by one writer, and they are reviewed before
 * another may write. The graph only keeps that order: a feature supplies the review itself.
 *
 * The state is shared by all stores, since code in one may read the facts of another.
 *
 * @module
 */
import type { Node } from "./node.ts";

/** A constraint or a caller, on whose behalf a run writes. */
export interface WriteOwner {
  /** The graph node that tracks a constraint's inputs. A caller has none. */
  readonly node: Node | undefined;
}

/**
 * The owners of the run that writes, which are several for a batch, or `undefined` for the app's
 * own code. Runs that share an owner count as one writer.
 */
export type Writer = readonly WriteOwner[] | undefined;

/** The author of the changes that are not reviewed yet. */
export let writer: Writer;

/** Works out what the changes so far mean for the runs in flight. A review starts no run. */
export let review: () => void = () => {};

/** Whether there are changes to review. */
export let isReviewDue: () => boolean = () => false;

/** Above 0 while the runtime acts by itself. What is written then is a reaction, not new input. */
export let reactions = 0;

/** Supplies {@linkcode review} and {@linkcode isReviewDue}. */
export function setReviewer(reviewChanges: () => void, hasChanges: () => boolean): void {
  review = reviewChanges;
  isReviewDue = hasChanges;
}

/** Makes `next` the author of the changes that follow. Call it inside a batch. */
export function actAs(next: Writer): void {
  if (writer === next) return;
  review();
  writer = next;
}

/**
 * Call with 1 before a reaction and -1 after. Only hot paths need this over {@linkcode asReaction}.
 */
export function countReaction(delta: 1 | -1): void {
  reactions += delta;
}

/** Runs `fn`, whose writes are reactions. Listeners are not held back. */
export function asReaction(fn: () => void): void {
  reactions++;
  try {
    fn();
  } finally {
    reactions--;
  }
}
