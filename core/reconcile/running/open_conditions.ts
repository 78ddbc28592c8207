/**
 * C3: what the open calls of an async `when` mean for a run.
 *
 * @module
 */
import { afterConditions, isOpen } from "../requesters/condition_queue.ts";
import { isOwnWrite, type Requester } from "../requesters/requester.ts";
import type { Run } from "./run.ts";

/** Whether a run has claimed its work, or may turn out to have. A claim counts from its write. */
export function mayHaveClaimed(run: Run): boolean {
  if (run.isClaimed || run.reconciler.openConditions === 0) return run.isClaimed;
  return requestersOf(run).some((requester) =>
    isOpen(requester, (by) => isOwnWrite(run.deps.writer, by))
  );
}

/** Whether all who want a run's requirements have yet to say so after someone else's write. */
export function mayBeWithdrawn(run: Run): boolean {
  return run.works.every(({ requesters }) =>
    requesters.every((requester) => isOpen(requester, (by) => !isOwnWrite(run.deps.writer, by)))
  );
}

/** Calls `fn` once the calls of `when` that are open now have taken effect, unless the run is over. */
export function afterOpenConditions(run: Run, fn: () => void): void {
  const requesters = requestersOf(run);
  let left = requesters.length;
  for (const requester of requesters) {
    afterConditions(requester, () => {
      left--;
      if (left === 0 && run.works.length > 0) fn();
    });
  }
}

/** As `afterOpenConditions`, and waits for the calls that are made meanwhile too. */
export function afterAllConditions(run: Run, fn: () => void): void {
  afterOpenConditions(run, () => {
    if (requestersOf(run).some((each) => each.openConditions > 0)) afterAllConditions(run, fn);
    else fn();
  });
}

function requestersOf(run: Run): Requester[] {
  return [...new Set([...run.deps.writer, ...run.works.flatMap((work) => work.requesters)])];
}
