/**
 * C3: the questions that a run asks about async `when`s. With no call open, each has a plain answer.
 *
 * @module
 */
import type { Run } from "./run.ts";

/** Whether a run has claimed its work, or may turn out to have. A claim counts from its write. */
export function mayHaveClaimed(run: Run): boolean {
  return run.isClaimed ||
    run.reconciler.openConditions > 0 && run.reconciler.asyncWhen!.mayClaim(run);
}

/**
 * Calls `fn` once the calls of `when` that are open now have taken effect, unless the run is over.
 * With `all`, it waits for the calls that are made meanwhile too.
 */
export function afterOpenConditions(run: Run, fn: () => void, all?: boolean): void {
  if (run.reconciler.openConditions > 0) run.reconciler.asyncWhen!.after(run, fn, all);
  else if (run.works.length > 0) fn();
}
