/**
 * C3: what a constraint makes of the results of an async `when`.
 *
 * @module
 */
import { track, type Writer } from "../../graph/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import { after, timeoutError } from "../../timer.ts";
import { react } from "../changes/reaction.ts";
import { isWantedBy } from "../requirements/requester_set.ts";
import { addToQueue } from "../starting/line.ts";
import { addCall, applyInOrder, isOpen, type QueueEntry, stopWaiting } from "./condition_queue.ts";
import type { Constraint } from "./constraint.ts";
import { callRequire, setRequired, type Verdict } from "./evaluation.ts";
import type { Identified } from "./identity.ts";

/** Waits for the promise that `when` returned after a change `by` some writer. */
export function awaitWhen(constraint: Constraint, by: Writer, promise: PromiseLike<unknown>): void {
  // By the time of the result the facts may have moved on, so with work at stake `require` is called
  // now. What it leaves out is unwanted, whatever `when` says.
  const early = constraint.required.length + constraint.busy > 0 && requireApart(constraint);
  const expected = Array.isArray(early) && early as Identified[];
  if (expected && constraint.holds && !isOpen(constraint)) {
    const stillWanted = expected.filter((identified) => {
      const work = constraint.reconciler.works.get(identified.id);
      return work && isWantedBy(work, constraint);
    });
    setRequired(constraint, stillWanted);
  }
  const entry = addCall(constraint, by);
  // `react` reviews first, since a change that the review finds makes this result an outdated one.
  const settle = (outcome: Outcome) =>
    react(() => {
      if (entry.apply) return;
      entry.cancelWait!();
      const verdict = "error" in outcome ? outcome : !!outcome.value || null;
      if (constraint.conditions!.findLast((each) => each.asOf) === entry) {
        entry.apply = takeLatest(constraint, verdict === true ? requireApart(constraint) : verdict);
      } else {
        // An outdated error is ignored, and so is an outdated `true` with no list to go with it.
        entry.apply = (asOf) => {
          if (!verdict) setRequired(constraint, null, asOf);
          else if (verdict === true && expected) setRequired(constraint, expected, asOf);
        };
      }
      applyInOrder(constraint);
    });
  const { timeout = 5000 } = constraint.spec;
  entry.cancelWait = after(constraint.runtime.clock, timeout, () => {
    settle({ error: timeoutError(`Constraint "${constraint.label}"`, timeout) });
  });
  promise.then((value) => settle({ value }), (error) => settle({ error }));
}

/** Queues a result that was there at once, behind the calls that are open. */
export function queueResult(constraint: Constraint, by: Writer, verdict: Verdict): void {
  addCall(constraint, by, takeLatest(constraint, verdict));
  // This is called in a review, and each result needs a review of its own.
  constraint.reconciler.scheduler.defer(() => react(() => applyInOrder(constraint)));
}

/** Stops waiting for earlier results unless they still matter, and gives the way to apply the latest. */
function takeLatest(constraint: Constraint, verdict: Verdict): QueueEntry["apply"] {
  const hasRun = [...constraint.works.items, ...constraint.required].some((work) => work.run);
  const hasBegun = (identified: Identified) =>
    constraint.reconciler.works.get(identified.id)?.isWaiting === false;
  // An earlier result may show a claim, or that work which has begun was withdrawn.
  const needsEarlier = hasRun && isOpen(constraint, Boolean) ||
    Array.isArray(verdict) && verdict.some(hasBegun);
  if (!needsEarlier) stopWaiting(constraint);
  return (asOf) => {
    constraint.conclude(verdict, asOf);
    // The queue passed these over while `when` was open.
    for (const work of constraint.required) addToQueue(work, constraint);
  };
}

/** Calls `require` apart from `when`, and follows what it reads as well. */
function requireApart(constraint: Constraint): Verdict {
  try {
    return track(constraint.node, () => callRequire(constraint), true, true);
  } catch (error) {
    return { error };
  }
}
