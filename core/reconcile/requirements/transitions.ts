/**
 * The ways in which a requirement is queued, and the ways in which it comes to rest.
 *
 * @module
 */
import { SetpointError } from "../../error.ts";
import { callAt } from "../../scheduler/mod.ts";
import { passedTo, type RunDependencies } from "../changes/run_dependencies.ts";
import { hasPayload } from "../requesters/identity.ts";
import type { Run } from "../running/run.ts";
import { addToQueue } from "../starting/line.ts";
import { timeRules } from "../time/moment.ts";
import { dismissCallers, firstRequester, takesError, tellCallers } from "./demand.ts";
import { drop, endWait, moveTo, parkOn } from "./state.ts";
import type { Cause, Work } from "./work.ts";

/** Queues a requirement as a new request, and tells plugins. */
export function announce(work: Work, cause?: Cause): void {
  work.key = undefined;
  enqueue(work, cause, true);
  work.reconciler.runtime.hooks.onRequirementCreated?.(work.info);
}

/** Has a requirement run if it is wanted, and forgets it otherwise. With no `cause`, it `debounces`. */
export function enqueue(work: Work, cause?: Cause, debounces: boolean = !cause): void {
  const { scheduler, runtime } = work.reconciler;
  if (!work.wanted) return drop(work);
  work.cause = cause ?? (scheduler.hasInput ? "input" : "reaction");
  if (!runtime.isActive) return moveTo(work, "idle");
  const { debounce } = firstRequester(work).spec;
  if (!work.resolver) {
    reportUnhandled(work);
  } else if (debounce && debounces && work.callers === 0) {
    waitIn(work, "debounced", debounce);
  } else {
    moveTo(work, "queued");
    for (const requester of work.requesters) addToQueue(work, requester);
  }
  scheduler.schedule();
}

/** Has a requirement wait in `state` for `ms`, and then be queued. */
export function waitIn(work: Work, state: "debounced" | "throttled", ms: number): void {
  const { scheduler, runtime } = work.reconciler;
  moveTo(work, state);
  work.wakeAt = runtime.clock.now() + ms;
  work.cancelWait = scheduler.after(ms, () => enqueue(work, work.cause));
}

/** Queues a cancelled or parked requirement. If what stands in for its payload has changed, it is a new request. */
export function wake(work: Work, deps: RunDependencies): void {
  if (deps.outdatedInput && !hasPayload(work)) work.key = undefined;
  enqueue(work);
}

/** Runs a requirement again now, if it is at rest. Only a request that failed is the same request. */
export function rerun(work: Work, cause: Cause): void {
  if (!isAtRest(work)) return;
  if (work.state !== "failed") work.key = undefined;
  enqueue(work, cause);
}

/** Has a requirement run again at a time, unless it has left its rest by then. */
export function rerunAt(work: Work, at: number): void {
  const { scheduler } = work.reconciler;
  endWait(work);
  work.wakeAt = at;
  work.cancelWait = callAt(scheduler, at, () => {
    scheduler.scheduleForInput();
    rerun(work, "asked");
  });
}

/** T2: runs a requirement again if a time has come that it has missed. */
export function rerunIfOverdue(work: Work, ended?: Run): void {
  if (timeRules?.isOverdue(work, ended)) rerun(work, "reaction");
}

/** Leaves a requirement met, for as long as it stays wanted. */
export function finish(work: Work): void {
  moveTo(work, "done");
  planRepeat(work);
}

/** Sets a requirement aside until `deps` wake it or it is retried. With an `error`, it has failed. */
export function park(work: Work, deps: RunDependencies, failure?: { error: unknown }): void {
  const { owner } = work;
  if (failure) work.error = failure.error;
  if (work.isOrphaned || owner.caller && !work.wanted) return drop(work);
  moveTo(work, failure ? "failed" : "parked");
  parkOn(work, work.owner === owner ? deps : passedTo(deps, work.owner));
  planRepeat(work);
}

/** T1: sets or ends the wait for `every`. The wait goes on while another run holds the flag. */
export function planRepeat(work: Work): void {
  if (!isAtRest(work)) return;
  let every = Infinity;
  for (const { spec } of work.wanted ? work.requesters : work.owner.writer) {
    every = Math.min(every, spec.every ?? every);
  }
  if (every === Infinity) endWait(work);
  else if (work.wakeAt === undefined) rerunAt(work, work.reconciler.runtime.clock.now() + every);
}

function isAtRest({ state, parkedOn }: Work): boolean {
  return state === "done" || !!parkedOn;
}

function reportUnhandled(work: Work): void {
  const { owner, requirement } = work;
  const callers = dismissCallers(work);
  const error = new SetpointError(
    "NO_RESOLVER",
    `No resolver handles "${requirement.type}", which ${callers.length ? "" : "constraint "}` +
      `"${owner.label}" requires. Add one to its module.`,
    { source: "constraint", sourceId: owner.id },
  );
  work.error = error;
  if (work.wanted) moveTo(work, "unhandled");
  else drop(work);
  work.reconciler.runtime.errors.report(error, takesError(callers));
  tellCallers(callers, { error });
}
