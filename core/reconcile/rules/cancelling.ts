/**
 * Whether a run is cancelled, as pure functions. This is the only file of the reconciler that looks
 * at a resolver's `cancel` policy. The numbers are those of docs/internals/rules.md.
 *
 * @module
 */
import type { FactUse } from "../changes/fact_watcher.ts";
import type { Run } from "../running/run.ts";

/** Who made a change: the run or one from the same constraint, another run, or anyone else. */
export type Author = "own" | "run" | "outside";

/** All that these rules know of a run. */
export type RunState = Pick<
  Run,
  | "cancel"
  | "isClaimed"
  | "isWanted"
  | "hasPayload"
  | "hasBegun"
  | "isBetweenAttempts"
  | "isContested"
>;

/** What a run has done with one fact. */
export type UseState = Pick<FactUse, "isRead" | "isWritten" | "start" | "last">;

/** R6: whether a run that has begun can be cancelled, and its writes undone and hidden. */
export function isUndoable({ cancel }: Partial<Pick<Run, "cancel">>): boolean {
  return cancel !== "never";
}

/** R6: whether a change cancels the run even if the run has claimed its work. */
export function ignoresClaim(run: RunState): boolean {
  return run.cancel === "stale";
}

/** R6, C7: whether a run follows all that it reads, and not just its constraint's inputs. */
export function followsReads(run: RunState): boolean {
  return run.cancel === "stale" || run.cancel === "never" && !run.hasPayload;
}

/** R5, R6, R12: whether a run is left to finish though it is unwanted, or the store has stopped. */
export function mayFinish(run: RunState): boolean {
  return run.isClaimed || !isUndoable(run) && run.hasBegun;
}

/** R4: whether a run is to be cancelled because nothing wants it. */
export function isWithdrawn(run: RunState): boolean {
  return !mayFinish(run) && !run.isWanted;
}

/**
 * R8: whether a run has lowered its flag between attempts, and another run has raised it. Cancelling
 * would start the count of attempts afresh, and two such runs would take turns for ever.
 */
export function awaitsTurn(run: RunState): boolean {
  return run.isBetweenAttempts && run.isContested;
}

/** R4, R5: decides for a run whose requirement a change has made unwanted. */
export function whenUnwanted(run: RunState, author: Author): "claim" | "cancel" | "go on" {
  if (author === "own") return "claim";
  return isWithdrawn(run) && !(author === "run" && awaitsTurn(run)) ? "cancel" : "go on";
}

/** R4, R6: decides for a run when someone else has changed a fact that it follows. */
export function whenChanged(run: RunState, use: UseState, author: Author): "cancel" | "go on" {
  const standsForPayload = use.isRead && !run.hasPayload;
  const isStale = ignoresClaim(run) || isUndoable(run) && !run.isClaimed && standsForPayload;
  // A flag that the run has lowered is free for another run to raise.
  const isFree = use.isWritten && (Object.is(use.last, use.start) || run.isBetweenAttempts);
  if (isStale && !(author === "run" && isFree && run.isContested)) return "cancel";
  return whenUnwanted(run, author) === "cancel" ? "cancel" : "go on";
}
