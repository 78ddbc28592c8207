/**
 * C3: what the open calls of an async `when` mean for a run.
 *
 * @module
 */
import { isOwnWrite, type Requester } from "../requesters/requester.ts";
import type { Run } from "../running/run.ts";
import { afterConditions, isOpen } from "./condition_queue.ts";

/** Whether a write of the run's own has yet to be judged by a `when`. */
export function mayClaim(run: Run): boolean {
  return requestersOf(run)
    .some((requester) => isOpen(requester, (by) => isOwnWrite(run.deps.writer, by)));
}

/** C5: defers `begin` and says so, if all who want a run's requirements have yet to judge someone else's write. */
export function defersStart(run: Run, begin: (run: Run) => void): boolean {
  const isUndecided = (requester: Requester) =>
    isOpen(requester, (by) => !isOwnWrite(run.deps.writer, by));
  const mayBeWithdrawn = !run.isClaimed &&
    run.works.every((work) => work.requesters.every(isUndecided));
  if (mayBeWithdrawn) afterCalls(run, () => run.reconciler.scheduler.defer(() => begin(run)));
  return mayBeWithdrawn;
}

/** Carries out `afterOpenConditions` while calls are open. */
export function afterCalls(run: Run, fn: () => void, all?: boolean): void {
  const requesters = requestersOf(run);
  let left = requesters.length;
  for (const requester of requesters) {
    afterConditions(requester, () => {
      left--;
      if (left > 0 || run.works.length === 0) return;
      if (all && requestersOf(run).some((each) => each.openConditions > 0)) {
        afterCalls(run, fn, all);
      } else fn();
    });
  }
}

function requestersOf(run: Run): Requester[] {
  return [...new Set([...run.deps.writer, ...run.works.flatMap((work) => work.requesters)])];
}
