/**
 * What the end of an attempt means for a run's requirements, and who is told.
 *
 * @module
 */
import type { Outcome } from "../../task/mod.ts";
import { type Fact, review } from "../../graph/mod.ts";
import { recover } from "../../scheduler/mod.ts";
import { wakeIfChanged } from "../changes/review_fact.ts";
import { inputsOf, shareOf } from "../changes/run_dependencies.ts";
import { NOTHING } from "../containers/bag.ts";
import type { Caller } from "../requesters/caller.ts";
import { dismissCallers, takesError, tellCallers } from "../requirements/demand.ts";
import { drop } from "../requirements/state.ts";
import { announce, finish, park, rerunIfOverdue } from "../requirements/transitions.ts";
import type { Work } from "../requirements/work.ts";
import { effectOf, isTakenBack, whenReturned } from "../rules/parking.ts";
import { timeRules } from "../time/moment.ts";
import { isListing } from "./attempt.ts";
import { close, commitWrites, undoWrites } from "./closing.ts";
import { afterOpenConditions } from "./open_conditions.ts";
import { outcomeAt, type Result, resultOf } from "./result.ts";
import { narrowTo, retryLater } from "./retrying.ts";
import type { Run } from "./run.ts";

/** Acts on the outcome of a run's attempt, once each async `when` has caught up. */
export function judge(run: Run, outcome: Outcome): void {
  const result = resultOf(run, outcome);
  run.phase = "ending";
  // The usual run has met its requirements, and has no async `when` to wait for.
  if (!result.failures && run.reconciler.openConditions === 0) conclude(run, result, NOTHING);
  else afterOpenConditions(run, judgeFailures.bind(undefined, run, result));
}

/** Picks the requirements to try again. A run that has failed for good takes its claim back first. */
function judgeFailures(run: Run, result: Result): void {
  const { works, failures } = result;
  if (!failures?.size) return conclude(run, result, NOTHING);
  // The policy is asked once about an error that a whole batch shares.
  const errors = run.isLastAttempt ? [] : [...new Set(failures.values())];
  const retried = new Set(errors.filter((error) => run.shouldRetry(error, run.attempt.number)));
  const again = works.filter((work) => failures.has(work) && retried.has(failures.get(work)));
  const losesClaim = again.length === 0 && failures.size === works.length && run.isClaimed;
  if (losesClaim) undoWrites(run, (fact) => isFlag(run, fact));
  review();
  if (losesClaim) afterOpenConditions(run, () => conclude(run, result, again));
  // Any other open `when` is about what came after the attempt, and has to find the run concluded.
  else if (run.works.length > 0) conclude(run, result, again);
}

/** R7, T2: whether a write is part of the claim that a run loses when it fails for good. */
function isFlag(run: Run, fact: Fact): boolean {
  const use = run.deps.find(fact);
  return !!use && isTakenBack(use) && !(run.deps.followsTime && timeRules!.isNextTry(use)) ||
    isListing(run, fact);
}

/** Moves each requirement on from the run, except those that it tries `again`. */
function conclude(run: Run, result: Result, again: readonly Work[]): void {
  const { works, failures } = result;
  // What a batch has achieved for some must survive the cancelling of the rest.
  if (failures?.size !== works.length) commitWrites(run);
  const leaving = again.length > 0 ? without(works, again) : works;
  let callers: Map<Work, readonly Caller[]> | undefined;
  narrowTo(run, again);
  for (const work of leaving) {
    if (work.callers > 0) {
      callers ??= new Map();
      callers.set(work, dismissCallers(work));
    }
    if (failures?.has(work)) leaveFailed(run, work, failures.get(work));
    else leaveMet(run, work);
  }
  if (again.length > 0) retryLater(run, failures!);
  else close(run);
  // R8, T2: what happened during the run may wake what has just been parked.
  for (const work of leaving) {
    if (work.parkedOn) inputsOf(work.parkedOn).forEach(wakeIfChanged);
    rerunIfOverdue(work, run);
  }
  tellPlugins(run, leaving, failures);
  if (failures) reportFailures(run, leaving, failures, callers);
  if (!callers) return;
  for (const [index, work] of works.entries()) {
    tellCallers(callers.get(work) ?? [], outcomeAt(result, index));
  }
}

function without(works: readonly Work[], others: readonly Work[]): Work[] {
  const excluded = new Set(others);
  return works.filter((work) => !excluded.has(work));
}

function leaveFailed(run: Run, work: Work, error: unknown): void {
  run.reconciler.loopGuard.noteFailure(work);
  // An unwanted requirement can only run again by becoming wanted anew, as a new request.
  if (!work.wanted) work.key = undefined;
  park(work, shareOf(run.deps, work.owner), { error });
}

function leaveMet(run: Run, work: Work): void {
  const { deps, isClaimed, isRequeued } = run;
  const { wanted: isWanted, renewedBy } = work;
  const effect = effectOf(deps.written);
  const decision = whenReturned({ isClaimed, isWanted, isRequeued, renewedBy, effect });
  work.recoveries = 0;
  if (decision === "park") return park(work, shareOf(deps, work.owner));
  if (decision === "again") {
    const cause = renewedBy === "own" ? "own" : undefined;
    return announce(work, isRequeued ? "asked" : cause);
  }
  if (decision === "forget") drop(work);
  else finish(work);
  if (deps.outdatedRead) run.reconciler.warnings?.onMissedChange(run, work);
}

function tellPlugins(run: Run, works: readonly Work[], failures: Result["failures"]): void {
  const { hooks, clock } = run.runtime;
  for (const work of works) {
    if (failures?.has(work)) {
      hooks.onResolverError?.(run.name, work.info, failures.get(work));
    } else {
      hooks.onResolverComplete?.(run.name, work.info, clock.now() - run.startedAt);
      hooks.onRequirementMet?.(work.info, run.name);
    }
  }
}

/** Tells the error boundary. A batch that throws is one error, not one for each requirement. */
function reportFailures(
  run: Run,
  works: readonly Work[],
  failures: ReadonlyMap<Work, unknown>,
  callers: ReadonlyMap<Work, readonly Caller[]> | undefined,
): void {
  const byError = new Map<unknown, Work[]>();
  for (const work of works) {
    if (!failures.has(work)) continue;
    const error = failures.get(work);
    if (!byError.has(error)) byError.set(error, []);
    byError.get(error)!.push(work);
  }
  for (const [error, failed] of byError) {
    // A requirement whose inputs changed during the run is on its way again already.
    const parked = failed.filter((work) => work.parkedOn);
    const isTaken = failed.some((work) => takesError(callers?.get(work) ?? []));
    recover(run.runtime, "resolver", run.name, error, parked, isTaken);
  }
}
