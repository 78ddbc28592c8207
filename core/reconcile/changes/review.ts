/**
 * Who changed what. A requirement that its own run made unwanted is claimed, and one that someone
 * else made unwanted is cancelled, so every change needs an author. One invariant provides it:
 * all changes since the last review are by one writer. Before another may write, those changes are
 * reviewed. This is also why a late result cannot slip in between a change and the next pass.
 *
 * The state is shared by all systems, since a constraint may read another system's facts.
 *
 * @module
 */
import {
  countReaction,
  endBatch,
  LOOP_LIMIT,
  type Node,
  reader,
  review,
  startBatch,
  untracked,
  type WriteOwner,
  type Writer,
  writer,
} from "../../graph/mod.ts";
import { Fifo } from "../fifo.ts";
import type { Author } from "../rules.ts";

/** Something that has to react to the latest writer's changes. */
export interface Reviewable {
  review(by: Writer): void;
}

/** A run that can be cancelled. */
export interface Cancellable {
  abandon(): void;
}

/** Whether the agendas may hold anything. Most calls of `review` find that they do not. */
let isDue = false;

/** What the next review has to look at. */
class Agenda<T> extends Fifo<T> {
  override push(item: T): void {
    isDue = true;
    super.push(item);
  }
}

// In the order of a review: constraints say what they emit, then requirements learn whether they
// are wanted (not sooner, or a handover between constraints would cancel), then runs and parked
// requirements look at their facts.
/** Constraints whose inputs may have changed. */
export const staleConstraints: Agenda<Reviewable> = /* @__PURE__ */ new Agenda();
/** Requirements that a constraint has begun or ceased to emit. */
export const movedWork: Agenda<Reviewable> = /* @__PURE__ */ new Agenda();
/** Tripwires whose facts may have changed. */
export const trippedWires: Agenda<Reviewable> = /* @__PURE__ */ new Agenda();
/** Runs to cancel. Each undoes writes, which have to be reviewed in turn. */
export const doomedRuns: Agenda<Cancellable> = /* @__PURE__ */ new Agenda();

/** Whether a review is under way. */
export let reviewing = false;
/** How many reviews there have been. */
export let reviews = 0;

/** Who a writer is to `principal`. */
export function authorOf(by: Writer, principal: WriteOwner): Author {
  return by === undefined ? "outside" : by.includes(principal) ? "own" : "run";
}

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
export function react(fn: () => void): void {
  startReaction();
  try {
    review();
    fn();
  } finally {
    endReaction();
  }
}

/** Works out what the changes so far mean for requirements and runs. It starts nothing. */
export function reviewIfDue(): void {
  if (isDue && !reviewing) reviewNow();
}

function reviewNow(): void {
  reviewing = true;
  reviews++;
  startBatch();
  try {
    if (reader === undefined) reviewAll();
    else untracked(reviewAll);
  } finally {
    reviewing = false;
    isDue = hasChangesToReview() || doomedRuns.length > 0;
    endBatch();
  }
}

/** Whether there are changes to review. */
export function hasChangesToReview(): boolean {
  return staleConstraints.length + movedWork.length + trippedWires.length > 0;
}

function reviewAll(): void {
  reviewChanges();
  while (doomedRuns.length > 0) {
    doomedRuns.shift().abandon();
    reviewChanges();
  }
}

function reviewChanges(): void {
  // A hook that writes makes another round. If it keeps at it, the rest waits for the next pass.
  for (let round = 0; round < LOOP_LIMIT && hasChangesToReview(); round++) {
    const by = writer;
    reviewEach(staleConstraints, by);
    // The items of an `each` that has just been reviewed.
    if (staleConstraints.length > 0) reviewEach(staleConstraints, by);
    reviewEach(movedWork, by);
    reviewEach(trippedWires, by);
  }
}

function reviewEach(list: Fifo<Reviewable>, by: Writer): void {
  for (let left = list.length; left > 0; left--) list.shift().review(by);
}
