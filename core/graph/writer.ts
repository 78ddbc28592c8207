/**
 * Who is writing. All changes since the last review are by one writer, and they are reviewed before
 * another may write. The graph only keeps that order: a feature supplies the review itself.
 *
 * The state is shared by all stores, since code in one may read the facts of another.
 *
 * @module
 */
import type { Node } from "./node.ts";

/** One of those in whose name a write is made. */
export interface Principal {
  /** The watcher that follows its inputs, if it has any. */
  readonly node: Node | undefined;
  /** What it wants now. */
  readonly emitted?: readonly unknown[];
}

/** All those in whose name a write is made. Writes for one of them count as by one writer. */
export type Party = readonly Principal[];

/** A party, or `undefined` for the app's own code. */
export type Writer = Party | undefined;

/** The author of the changes that are not reviewed yet. */
export let writer: Writer;

/** Works out what the changes so far mean for the work under way. It starts nothing. */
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

/** Counts a reaction in or out. Prefer {@linkcode asReaction} where a closure is affordable. */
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
