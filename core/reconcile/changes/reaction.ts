import { countReaction, endBatch, review, startBatch } from "../../graph/mod.ts";

/** Begins a batch whose writes, and those of the listeners that they wake, are reactions. */
export function startReaction(): void {
  countReaction(1);
  startBatch();
}

/** Ends that batch. */
export function endReaction(): void {
  try {
    endBatch();
  } finally {
    countReaction(-1);
  }
}

/** Runs `fn` as one such batch, after the changes so far have been reviewed. */
export function react<T>(fn: () => T): T {
  startReaction();
  try {
    review();
    return fn();
  } finally {
    endReaction();
  }
}
