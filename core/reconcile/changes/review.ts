/**
 * Who changed what. A requirement that its own run made unwanted is claimed, and one that someone
 * else made unwanted is cancelled, so every change needs an author. One invariant provides that:
 * all changes since the last review are by one writer, and they are reviewed before another may
 * write. This is also why a late result cannot slip in between a change and the next pass.
 *
 * The rest of the library calls `review` of core/graph, which leads here.
 *
 * @module
 */
import {
  endBatch,
  LOOP_LIMIT,
  startBatch,
  untracked,
  type Writer,
  writer,
} from "../../graph/mod.ts";
import { reviewWork } from "../requirements/review_work.ts";
import { abandon } from "../running/closing.ts";
import {
  changedFacts,
  changedWorks,
  isReviewing,
  runsToCancel,
  setReviewing,
  staleConstraints,
} from "./agendas.ts";
import { reviewFact } from "./review_fact.ts";

/** Whether there are changes to review. */
export function hasChangesToReview(): boolean {
  return staleConstraints.length + changedWorks.length + changedFacts.length > 0;
}

/** Works out what the changes so far mean for requirements and runs. It starts nothing. */
export function reviewIfDue(): void {
  if (isReviewing || !hasChangesToReview() && runsToCancel.length === 0) return;
  setReviewing(true);
  startBatch();
  try {
    untracked(reviewAll);
  } finally {
    setReviewing(false);
    endBatch();
  }
}

function reviewAll(): void {
  reviewChanges();
  while (runsToCancel.length > 0) {
    abandon(runsToCancel.shift());
    reviewChanges();
  }
}

function reviewChanges(): void {
  // A hook that writes makes another round. If it keeps at it, the rest waits for the next pass.
  for (let round = 0; round < LOOP_LIMIT && hasChangesToReview(); round++) {
    const by = writer;
    reviewConstraints(by);
    // An `each` that has just been reviewed has made its items stale.
    reviewConstraints(by);
    // Requirements come after all constraints, or one that passes between two would be cancelled.
    for (let left = changedWorks.length; left > 0; left--) reviewWork(changedWorks.shift(), by);
    for (let left = changedFacts.length; left > 0; left--) reviewFact(changedFacts.shift(), by);
  }
}

function reviewConstraints(by: Writer): void {
  for (let left = staleConstraints.length; left > 0; left--) staleConstraints.shift().review(by);
}
