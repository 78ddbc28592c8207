/**
 * The bookkeeping that goes with each change of a requirement's state or owner.
 *
 * @module
 */
import { passedTo, releaseIfUnused, type RunDependencies } from "../changes/run_dependencies.ts";
import type { Requester } from "../requesters/requester.ts";
import type { Run } from "../running/run.ts";
import { firstRequester } from "./demand.ts";
import type { Work, WorkState } from "./work.ts";

/** The one place where the state changes, so that leaving a state always undoes what it set up. */
export function moveTo(work: Work, state: WorkState, run?: Run): void {
  count(work, -1);
  endWait(work);
  work.cancelRecovery?.();
  if (work.parkedOn) parkOn(work, undefined);
  work.state = state;
  work.run = run;
  if (!run && work.requesters.length > 0) assignTo(work, firstRequester(work));
  count(work, 1);
}

/** Hands a requirement to a run, or notes that the run has gone on to another attempt or delay. */
export function moveToRun(work: Work, run: Run, state: "running" | "retrying"): void {
  if (work.run !== run || state === "retrying") work.renewedBy = undefined;
  if (work.run !== run) work.wasRequired = work.isRequired;
  work.isOriginal = false;
  work.ranAt = run.startedAt;
  moveTo(work, state, run);
}

/** Forgets a requirement, so that it counts as new when it is next wanted. */
export function drop(work: Work): void {
  moveTo(work, "idle");
  work.reconciler.works.delete(work);
  work.owner.works.remove(work);
}

/** Makes one of the requesters the one that the work runs for. */
export function assignTo(work: Work, owner: Requester): void {
  if (owner === work.owner) return;
  work.owner.works.remove(work);
  owner.works.add(work);
  work.owner = owner;
  if (work.parkedOn) parkOn(work, passedTo(work.parkedOn, owner));
}

/** Sets or clears the facts whose change wakes a requirement. */
export function parkOn(work: Work, deps: RunDependencies | undefined): void {
  const before = work.parkedOn;
  work.parkedOn = deps;
  if (deps) {
    deps.parked ??= new Set();
    deps.parked.add(work);
  }
  if (before) {
    before.parked!.delete(work);
    releaseIfUnused(before);
  }
}

/** Cancels the requirement's timer, or takes it out of the batch that is being collected. */
export function endWait(work: Work): void {
  work.cancelWait?.();
  work.cancelWait = undefined;
  work.wakeAt = undefined;
}

/** Adds a requirement, in its present state, to the statuses and to what is busy, or takes it out. */
function count(work: Work, delta: 1 | -1): void {
  const { reconciler } = work;
  reconciler.statuses?.count(work, delta);
  if (!work.isBusy) return;
  reconciler.runtime.busy += delta;
  // A claimed run has no requester, and still holds back what comes after its constraint. Work that
  // waits counts for its requesters alone, so that it never waits for itself.
  if (work.run) work.owner.countBusy(delta);
  for (const requester of work.requesters) requester.countBusy(delta);
}
