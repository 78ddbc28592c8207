/**
 * What a debugger's time travel does to work, so that looking at a past state starts nothing.
 *
 * @module
 */
import { review } from "../graph/mod.ts";
import { dependenciesOf, inputsOf, type RunDependencies } from "./changes/run_dependencies.ts";
import type { Reconciler } from "./reconciler.ts";
import { type Constraint, membersOf } from "./requesters/constraint.ts";
import { afterConditions } from "./requesters/condition_queue.ts";
import { park } from "./requirements/transitions.ts";
import type { Work } from "./requirements/work.ts";
import { isUndoable } from "./rules/cancelling.ts";
import { cancelRuns } from "./stopping.ts";

/** Before a move: cancels every run that can be cancelled. */
export function cancelUndoableRuns({ works }: Reconciler): void {
  review();
  cancelRuns(works.values(), isUndoable);
}

/** After a move: parks what has not started, and keeps what runs on from running again. */
export function parkWaiting({ runtime, constraints }: Reconciler): void {
  review();
  if (!runtime.isActive) return;
  for (const constraint of membersOf(constraints.values())) {
    afterConditions(constraint, () => parkWorkOf(constraint));
  }
}

function parkWorkOf(constraint: Constraint): void {
  let deps: RunDependencies | undefined;
  for (const work of constraint.required) {
    if (!work.isWaiting) {
      ignoreMove(work);
    } else if (work.callers === 0) {
      deps ??= dependenciesOf(constraint.writer);
      park(work, deps);
    }
  }
  constraint.reconciler.scheduler.schedule();
}

/** Keeps the move's changes from having a requirement run again after the run that is in flight. */
function ignoreMove(work: Work): void {
  for (const use of work.run ? inputsOf(work.run.deps) : []) {
    if (use.changedBy === "outside") use.changedBy = undefined;
  }
  work.renewedBy &&= "history";
}
