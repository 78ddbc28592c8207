/**
 * Ending work: on `stop()`, `reset()` and `destroy()`, and when a module is unregistered.
 *
 * @module
 */
import { SetpointError } from "../error.ts";
import { batchAsApp, review } from "../graph/mod.ts";
import type { Reconciler } from "./reconciler.ts";
import { goneError } from "./requesters/caller.ts";
import { type Constraint, membersOf } from "./requesters/constraint.ts";
import { dismissCallers, tellCallers } from "./requirements/demand.ts";
import { drop, moveTo } from "./requirements/state.ts";
import type { Work } from "./requirements/work.ts";
import { isUndoable } from "./rules/cancelling.ts";
import { cancel, onStop } from "./running/cancelling.ts";
import type { Run } from "./running/run.ts";
import type { Scope } from "./scope.ts";

let orphans = 0;

/** R12: stops everything but the runs that have claimed their work or must never be cancelled. */
export function stopAll({ queue, scheduler, works, constraints }: Reconciler): void {
  queue.stop();
  if (scheduler.workUnderWay === 0) return;
  for (const work of works.values()) {
    if (work.isWaiting) moveTo(work, "idle");
  }
  for (const { run } of works.values()) {
    if (run) onStop(run);
  }
  review();
  for (const constraint of membersOf(constraints.values())) {
    // An async `when` is still heard if it bears on work that has begun.
    const hasBegun = constraint.busy > 0 ||
      constraint.required.some(({ state }) => state !== "idle");
    if (!hasBegun) constraint.conditions?.clear();
    constraint.cancelRecovery?.();
  }
}

/** Ends a module's constraints and requirements. Its `"never"` runs may finish after it has gone. */
export function removeScope(scope: Scope): void {
  const { reconciler } = scope;
  const constraints = membersOf(scope.constraints);
  const callers = [...scope.callers];
  const works: Work[] = [];
  for (const requester of [...constraints, ...callers]) {
    for (const work of requester.works.items) works.push(work);
  }
  reconciler.scopes.delete(scope.instance);
  scope.isRemoved = true;
  for (const { id } of scope.constraints) reconciler.constraints.delete(id);
  for (const constraint of constraints) constraint.remove();
  if (callers.length > 0) tellCallers(callers, { error: goneError(scope) });
  endWork(reconciler, works, constraints, (run) => isUndoable(run) || run.runtime.isDestroyed);
  scope.statusNames?.forEach((name) => reconciler.statuses!.keepIfNeeded(name));
}

export function destroyAll(reconciler: Reconciler): void {
  review();
  for (const scope of reconciler.scopes.values()) removeScope(scope);
  // What is left has outlived an earlier module.
  if (reconciler.works.size > 0) cancelRuns(reconciler.works.values(), () => true);
}

/**
 * Forgets all that constraints and `run()` have asked for, so that what is wanted after `reset()`
 * starts afresh. A `"never"` run finishes the attempt that is in flight, and writes nothing more.
 */
export function resetAll(reconciler: Reconciler): void {
  review();
  reconciler.isResetting = true;
  const constraints = membersOf(reconciler.constraints.values());
  const works = reconciler.works.values().filter(({ resolver }) => !resolver?.isTask);
  const error = new SetpointError("RESET", "The run was ended by reset().");
  for (const constraint of constraints) constraint.clear();
  for (const work of works) {
    const { run } = work;
    if (run?.attempt.live) run.attempt.state = "muted";
    if (run) run.isLastAttempt = true;
    tellCallers(dismissCallers(work), { error });
  }
  endWork(reconciler, works, constraints, (run) => isUndoable(run) || run.phase === "waiting");
  // Undoing has made a run the author of changes, and the facts are put back by someone else.
  batchAsApp(() => {
    for (const scope of reconciler.scopes.values()) scope.derivationResets?.forEach((fn) => fn());
  });
}

/** Cancels those runs of some requirements that pass `test`. */
export function cancelRuns(works: readonly Work[], test: (run: Run) => boolean): void {
  review();
  for (const { run } of works) {
    if (run && test(run)) cancel(run);
  }
  review();
}

/** Forgets requirements that nobody wants any more. A run that `isCancelled` refuses is left to finish. */
function endWork(
  reconciler: Reconciler,
  works: readonly Work[],
  constraints: readonly Constraint[],
  isCancelled: (run: Run) => boolean,
): void {
  cancelRuns(works, isCancelled);
  for (const { conditions } of constraints) conditions?.clear();
  for (const work of works) {
    if (work.run) orphan(work);
    else drop(work);
  }
  reconciler.loopGuard.reset();
  reconciler.scheduler.schedule();
}

/** Gives a requirement whose run goes on a new id, so that the same requirement can be wanted anew. */
function orphan(work: Work): void {
  const { works, statuses } = work.reconciler;
  if (work.isOrphaned) return;
  work.isOrphaned = true;
  statuses?.count(work, -1);
  works.delete(work);
  work.id += `#${++orphans}`;
  works.add(work);
  statuses?.count(work, 1);
}
