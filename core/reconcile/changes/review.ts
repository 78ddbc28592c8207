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
import { endBatch, LOOP_LIMIT, startBatch } from "../../graph/listener.ts";
import { type Node, reader, untracked } from "../../graph/node.ts";
import { Fifo } from "../fifo.ts";
import type { Author } from "../rules.ts";

/** One of those for whom a run works. */
export interface Principal {
  /** What follows its inputs, if it has any. */
  readonly node: Node | undefined;
  /** The requirements that it wants now. */
  readonly emitted?: readonly unknown[];
}

/** The constraints that a run works for. Runs of one constraint count as one writer. */
export type Party = readonly Principal[];

/** A party, or `undefined` for everyone who is not a run. */
export type Writer = Party | undefined;

/** Something that has to react to the latest writer's changes. */
export interface Reviewable {
  review(by: Writer): void;
}

/** A run that can be cancelled. */
export interface Cancellable {
  abandon(): void;
}

/** The author of the changes that are not reviewed yet. */
export let writer: Writer;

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
/** Above 0 while the runtime acts by itself: whatever is written then is a reaction, and no news. */
export let reactions = 0;

/** Who a writer is to `principal`. */
export function authorOf(by: Writer, principal: Principal): Author {
  return by === undefined ? "outside" : by.includes(principal) ? "own" : "run";
}

/** Begins a batch whose writes, and those of the listeners that they wake, are reactions. */
export function startReaction(): void {
  reactions++;
  startBatch();
}

/** Ends that batch. */
export function endReaction(): void {
  try {
    endBatch();
  } finally {
    reactions--;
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

/** Runs `fn`, whose writes are reactions, and holds back no listener. */
export function asReaction(fn: () => void): void {
  reactions++;
  try {
    fn();
  } finally {
    reactions--;
  }
}

/** Makes `next` the author of the changes that follow. Call it inside a batch. */
export function actAs(next: Writer): void {
  if (writer === next) return;
  review();
  writer = next;
}

/** Works out what the changes so far mean for requirements and runs. It starts nothing. */
export function review(): void {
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
    isDue = isReviewDue() || doomedRuns.length > 0;
    endBatch();
  }
}

/** Whether there are changes to review. */
export function isReviewDue(): boolean {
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
  for (let round = 0; round < LOOP_LIMIT && isReviewDue(); round++) {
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
