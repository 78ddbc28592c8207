/**
 * From a failed attempt to the next.
 *
 * @module
 */
import { asReaction, review } from "../../graph/mod.ts";
import { retryDelay } from "../../task/mod.ts";
import { isListed } from "../requesters/requester.ts";
import { callersOf } from "../requirements/demand.ts";
import { isWantedBy } from "../requirements/requester_set.ts";
import { drop, moveToRun } from "../requirements/state.ts";
import type { Work } from "../requirements/work.ts";
import { awaitsTurn, isUndoable, isWithdrawn } from "../rules/cancelling.ts";
import { hasProgressed } from "../rules/parking.ts";
import { Attempt } from "./attempt.ts";
import { cancel, onUnwanted } from "./cancelling.ts";
import { tellCancelled } from "./closing.ts";
import { afterAllConditions } from "./open_conditions.ts";
import type { Result } from "./result.ts";
import type { Run } from "./run.ts";

/** The least time between two looks at whether another run has let go of a shared flag. */
const TURN_MS = 50;

/** Has a run wait, and then try its requirements again. */
export function retryLater(run: Run, results: readonly Result[]): void {
  const { works, attempt: { number } } = run;
  // With its claim put back, the run is as open to cancelling as it was at the start.
  const isBack = !hasProgressed(run) && run.deps.writer.every(isListed);
  if (works.every((work) => work.isRequired && (isBack || isWantedBy(work, work.owner)))) {
    run.isClaimed = false;
  }
  setPhase(run, "waiting");
  retryAfter(run, retryDelay(run, results[0].failure!.error, number));
  // All that is left of a batch may be unwanted.
  onUnwanted(run, "run");
  run.reconciler.scheduler.schedule();
  for (const { work, failure } of results) {
    run.runtime.hooks.onResolverRetry?.(run.name, work.info, number + 1, failure!.error);
    for (const requester of callersOf(work)) requester.caller!.onRetry?.();
  }
}

/** Sets a run's phase, and the state of its requirements to match. */
export function setPhase(run: Run, phase: "calling" | "waiting"): void {
  run.phase = phase;
  for (const work of run.works) moveToRun(work, run, phase === "waiting" ? "retrying" : "running");
}

export function retryAfter(run: Run, ms: number): void {
  if (run.works.length === 0) return;
  const wakeAt = run.runtime.clock.now() + ms;
  for (const work of run.works) work.wakeAt = wakeAt;
  run.cancelWait = run.reconciler.scheduler.after(ms, () => endDelay(run, ms));
}

/** Goes on after a retry delay of `ms`. In a durable system, the new attempt is stored first. */
export function endDelay(run: Run, ms: number): void {
  const { scheduler, onRetry } = run.reconciler;
  const decide = () => {
    if (!isWithdrawn(run)) retry(run);
    else if (awaitsTurn(run)) retryAfter(run, Math.max(ms, TURN_MS));
    else cancel(run);
  };
  const proceed = () =>
    asReaction(() => {
      scheduler.schedule();
      review();
      afterAllConditions(run, decide);
    });
  for (const work of run.works) work.wakeAt = undefined;
  if (onRetry) onRetry(proceed, run.name);
  else proceed();
}

/** Leaves out of a batch's next attempt what nobody wants any more. */
export function dropUnwanted(run: Run): void {
  const unwanted = run.works.filter((work) => !work.wanted);
  narrowTo(run, run.works.filter((work) => work.wanted));
  unwanted.forEach(drop);
  tellCancelled(run, unwanted);
}

/** Has a run go on with only some of its requirements. */
export function narrowTo(run: Run, works: readonly Work[]): void {
  // What is left of a batch is another request, which a server must not answer from memory.
  if (works.length > 0 && works.length < run.works.length) run.key = undefined;
  run.works = works;
}

function retry(run: Run): void {
  if (!run.isClaimed && isUndoable(run)) dropUnwanted(run);
  if (run.works.length === 0) return;
  run.attempt = new Attempt(run, run.attempt.number + 1, run.attempt);
  setPhase(run, "calling");
  run.begin();
}
