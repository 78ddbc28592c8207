/**
 * Whether a run is cancelled. These functions change nothing. This is the only file of the reconciler
 * that looks at a resolver's `cancel` policy. The numbers are those of docs/internals/rules.md.
 *
 * @module
 */
import type { FactUse } from "../changes/fact_watcher.ts";
import { hasPayload } from "../requesters/identity.ts";
import type { Run } from "../running/run.ts";

/** Who made a change: the run or one from the same constraint, another run, or anyone else. */
export type Author = "own" | "run" | "outside";

/** What a run has done with one fact. */
export type UseState = Pick<FactUse, "isRead" | "isWritten" | "start" | "last">;

/** R6: whether a run that has begun can be cancelled, and its writes undone and hidden. */
export function isUndoable(run: Pick<Run, "spec">): boolean {
  return run.spec.cancel !== "never";
}

/** R6: whether a change cancels the run even if the run has claimed its work. */
export function ignoresClaim(run: Run): boolean {
  return run.spec.cancel === "stale";
}

/** R6, C7: whether a run follows all that it reads, and not just its constraint's inputs. */
export function followsReads(run: Run): boolean {
  return ignoresClaim(run) || !isUndoable(run) && !run.works.some(hasPayload);
}

/** R5, R6, R12: whether a run is left to finish though it is unwanted, or the store has stopped. */
export function mayFinish(run: Run): boolean {
  return run.isClaimed || !isUndoable(run) && run.phase !== "new";
}

/** Whether any of a run's requirements is wanted. */
export function isWanted(run: Run): boolean {
  return run.works.some((work) => work.wanted);
}

/** R4: whether a run is to be cancelled because nothing wants it. */
export function isWithdrawn(run: Run): boolean {
  return !mayFinish(run) && !isWanted(run);
}

/** Whether a run waits to retry, with no claim. */
export function isBetweenAttempts(run: Run): boolean {
  return !run.isClaimed && run.phase === "waiting";
}

/**
 * R8: whether a run has lowered its flag between attempts, and another run has raised it. Cancelling
 * would start the count of attempts afresh, and two such runs would take turns for ever.
 */
export function awaitsTurn(run: Run): boolean {
  return isBetweenAttempts(run) && isContested(run);
}

/** R4: whether a run is cancelled when someone else has made one of its requirements unwanted. */
export function cancelsWhenUnwanted(run: Run, author: Author): boolean {
  return isWithdrawn(run) && !(author === "run" && awaitsTurn(run));
}

/** R4, R6: whether a run is cancelled when someone else has changed a fact that it follows. */
export function cancelsWhenChanged(run: Run, use: UseState, author: Author): boolean {
  const standsForPayload = use.isRead && !run.works.some(hasPayload);
  const isStale = ignoresClaim(run) || isUndoable(run) && !run.isClaimed && standsForPayload;
  // A flag that the run has lowered is free for another run to raise.
  const isFree = use.isWritten && (Object.is(use.last, use.start) || isBetweenAttempts(run));
  return isStale && !(author === "run" && isFree && isContested(run)) ||
    cancelsWhenUnwanted(run, author);
}

/** Whether another run is using an input that this one has written, such as a shared flag. */
function isContested(run: Run): boolean {
  const isRival = ({ isWritten, deps: { run: other } }: FactUse) =>
    isWritten && other && other !== run && !isBetweenAttempts(other);
  return run.deps.uses.some((use) => use.isWritten && use.watcher.items.some(isRival));
}
