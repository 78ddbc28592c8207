/**
 * What the end of an attempt means for a run's requirements, and who is told.
 *
 * @module
 */
import { type Fact, review } from "../../graph/mod.ts";
import { recover } from "../../scheduler/mod.ts";
import { type Outcome, shouldRetry } from "../../task/mod.ts";
import { wakeIfChanged } from "../changes/review_fact.ts";
import { findUse, shareOf } from "../changes/run_dependencies.ts";
import { NOTHING } from "../containers/bag.ts";
import { dismissCallers, takesError, tellCallers } from "../requirements/demand.ts";
import { drop } from "../requirements/state.ts";
import { announce, finish, park, rerunIfOverdue } from "../requirements/transitions.ts";
import { isTakenBack, parksAfterReturn } from "../rules/parking.ts";
import { noteFailure } from "../starting/loop_guard.ts";
import { timeRules } from "../time/moment.ts";
import { isListing } from "./attempt.ts";
import { close, commitWrites, undoWrites } from "./closing.ts";
import { afterOpenConditions } from "./open_conditions.ts";
import { hasFailed, type Result, resultsOf } from "./result.ts";
import { narrowTo, retryLater } from "./retrying.ts";
import type { Run } from "./run.ts";

/** Acts on the outcome of a run's attempt, once each async `when` has caught up. */
export function judge(run: Run, outcome: Outcome): void {
  const results = resultsOf(run, outcome);
  run.phase = "ending";
  // The usual run has met its requirements, and has no async `when` to wait for.
  if (run.reconciler.openConditions === 0 && !results.some(hasFailed)) conclude(run, results);
  else afterOpenConditions(run, judgeFailures.bind(undefined, run, results));
}

/** Picks the requirements to try again. A run that has failed for good takes its claim back first. */
function judgeFailures(run: Run, results: Result[]): void {
  // A batch that throws is one error. The policy is asked about it once, and it is reported once.
  const byError = new Map<unknown, Result[]>();
  for (const result of results.filter(hasFailed)) {
    const { error } = result.failure!;
    if (!byError.has(error)) byError.set(error, []);
    byError.get(error)!.push(result);
  }
  for (const error of byError.keys()) {
    if (shouldRetry(run, error, run.attempt.number)) byError.delete(error);
  }
  const isRetried = ({ failure }: Result) => failure && !byError.has(failure.error);
  const again = results.filter(isRetried);
  const proceed = () => conclude(run, results.filter((each) => !isRetried(each)), again, byError);
  const losesClaim = run.isClaimed && again.length === 0 && results.every(hasFailed);
  if (losesClaim) undoWrites(run, (fact) => isFlag(run, fact));
  review();
  if (losesClaim) afterOpenConditions(run, proceed);
  // Any other open `when` is about what came after the attempt, and has to find the run concluded.
  else if (run.works.length > 0) proceed();
}

/** R7, T2: whether a write is part of the claim that a run loses when it fails for good. */
function isFlag(run: Run, fact: Fact): boolean {
  const use = findUse(run.deps, fact);
  return !!use && isTakenBack(use) && !timeRules?.isNextTry(use) || isListing(run, fact);
}

/** Moves the requirements that are `leaving` on from the run, and has it try the others `again`. */
function conclude(
  run: Run,
  leaving: readonly Result[],
  again: readonly Result[] = NOTHING,
  byError: Iterable<[unknown, Result[]]> = NOTHING,
): void {
  const { hooks, clock } = run.runtime;
  // What a batch has achieved for some must survive the cancelling of the rest.
  if (!leaving.every(hasFailed)) commitWrites(run);
  narrowTo(run, again.length > 0 ? again.map((result) => result.work) : NOTHING);
  for (const result of leaving) {
    result.callers = dismissCallers(result.work);
    leave(run, result);
  }
  if (again.length > 0) retryLater(run, again);
  else close(run);
  // R8, T2: what happened during the run may wake what has just been parked.
  for (const { work } of leaving) {
    work.parkedOn?.uses.forEach(wakeIfChanged);
    rerunIfOverdue(work, run);
  }
  for (const { work, failure } of leaving) {
    if (failure) {
      hooks.onResolverError?.(run.name, work.info, failure.error);
    } else {
      hooks.onResolverComplete?.(run.name, work.info, clock.now() - run.startedAt);
      hooks.onRequirementMet?.(work.info, run.name);
    }
  }
  for (const [error, failed] of byError) {
    // A requirement whose inputs changed during the run is on its way again already.
    const parked = failed.map((result) => result.work).filter((work) => work.parkedOn);
    const isTaken = failed.some((result) => takesError(result.callers));
    recover(run.runtime, "resolver", run.name, error, parked, isTaken);
  }
  for (const { callers, outcome } of leaving) tellCallers(callers, outcome);
}

/** R3, R8: parks a requirement, queues it again, leaves it done or forgets it. */
function leave(run: Run, { work, failure }: Result): void {
  if (!failure) {
    work.recoveries = 0;
  } else {
    noteFailure(work);
    // An unwanted requirement can only run again by becoming wanted anew, as a new request.
    if (!work.wanted) work.key = undefined;
  }
  if (failure || parksAfterReturn(run, work)) {
    return park(work, shareOf(run.deps, work.owner), failure);
  }
  if (!work.wanted) drop(work);
  else if (run.isRequeued) return announce(work, "asked");
  else if (work.renewedBy) return announce(work, work.renewedBy === "own" ? "own" : undefined);
  else finish(work);
  run.reconciler.warnings?.onMet(run, work);
}
