/**
 * Ending work: on `stop()`, `reset()` and `destroy()`, and when a module is unregistered.
 *
 * @module
 */
import { SetpointError } from "../error.ts";
import { review } from "../graph/mod.ts";
import type { Reconciler } from "./reconciler.ts";
import { goneError } from "./requesters/caller.ts";
import { clearConditions } from "./requesters/condition_queue.ts";
import { type Constraint, membersOf } from "./requesters/constraint.ts";
import { callersOf, endCall } from "./requirements/demand.ts";
import { drop, moveTo } from "./requirements/state.ts";
import type { Work } from "./requirements/work.ts";
import { isUndoable } from "./rules/cancelling.ts";
import { cancel, onStop } from "./running/cancelling.ts";
import type { Run } from "./running/run.ts";
import type { Scope } from "./scope.ts";
import { forgetRepeats } from "./starting/loop_guard.ts";

let orphans = 0;

/** R12: stops everything but the runs that have claimed their work or must never be cancelled. */
export function stopAll(reconciler: Reconciler): void {
  reconciler.cancelWait?.();
  for (const work of reconciler.works.values()) {
    if (work.isWaiting) moveTo(work, "idle");
    if (work.run) onStop(work.run);
  }
  review();
  for (const constraint of membersOf(reconciler.constraints.values())) {
    // An async `when` is still heard if it bears on work that has begun.
    const hasBegun = constraint.busy > 0 ||
      constraint.required.some((work) => work.state !== "idle");
    if (!hasBegun) clearConditions(constraint);
    constraint.cancelRecovery?.();
  }
}

/** Ends a module's constraints and requirements. Its `"never"` runs may finish after it has gone. */
export function removeScope(scope: Scope): void {
  const { reconciler } = scope;
  review();
  const constraints = membersOf(scope.constraints);
  const works: Work[] = [];
  for (const owner of [...constraints, scope]) {
    for (const work of owner.works.items) works.push(work);
  }
  reconciler.scopes.delete(scope.instance);
  scope.isRemoved = true;
  for (const constraint of constraints) {
    reconciler.constraints.delete(constraint.id);
    constraint.remove();
  }
  const isCancelled = (run: Run) => isUndoable(run) || run.runtime.isDestroyed;
  endWork(reconciler, constraints, works, () => goneError(scope), isCancelled);
}

/**
 * Forgets all that constraints and `run()` have asked for, so that what is wanted after `reset()`
 * starts afresh. A `"never"` run finishes the attempt that is in flight, and writes nothing more.
 */
export function resetAll(reconciler: Reconciler): void {
  review();
  reconciler.isResetting = true;
  const constraints = membersOf(reconciler.constraints.values());
  const works = reconciler.works.values().filter((work) => !work.resolver?.isTask);
  for (const constraint of constraints) constraint.clear();
  for (const { run } of works) {
    if (run?.attempt.live) run.attempt.state = "muted";
    if (run) run.spec = { ...run.spec, retry: undefined };
  }
  const resetError = () => new SetpointError("RESET", "The run was ended by reset().");
  const isCancelled = (run: Run) => isUndoable(run) || run.phase === "waiting";
  endWork(reconciler, constraints, works, resetError, isCancelled);
}

/** Cancels those runs of some requirements that pass `test`. */
export function cancelRuns(works: readonly Work[], test: (run: Run) => boolean): void {
  review();
  for (const { run } of works) {
    if (run && test(run)) cancel(run);
  }
  review();
}

/** Fails the callers of some requirements, and forgets those. A run that is not cancelled may finish. */
function endWork(
  reconciler: Reconciler,
  constraints: readonly Constraint[],
  works: readonly Work[],
  makeError: () => Error,
  isCancelled: (run: Run) => boolean,
): void {
  for (const work of works) {
    for (const requester of callersOf(work)) endCall(requester, { error: makeError() });
  }
  cancelRuns(works, isCancelled);
  constraints.forEach(clearConditions);
  for (const work of works) {
    if (!work.run) drop(work);
    else if (!work.isOrphaned) orphan(work);
  }
  forgetRepeats(reconciler);
  reconciler.scheduler.schedule();
}

/** Gives a requirement whose run goes on a new id, so that the same requirement can be wanted anew. */
function orphan(work: Work): void {
  work.isOrphaned = true;
  work.reconciler.statuses?.count(work, -1);
  work.reconciler.works.delete(work);
  work.id += `#${++orphans}`;
  work.reconciler.works.add(work);
  work.reconciler.statuses?.count(work, 1);
}
