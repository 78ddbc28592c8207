/**
 * What the end of a run means for its requirements, and who is told.
 *
 * @module
 */
import { recover } from "../../scheduler/mod.ts";
import type { Footprint } from "../changes/footprint.ts";
import { whenEnded } from "../rules.ts";
import type { Callers } from "../wanting/emitter.ts";
import { hasPayload } from "../wanting/identity.ts";
import type { Runner, Work } from "../wanting/work.ts";
import type { Result } from "./call.ts";
import { warnOfMissedChange } from "./mistakes.ts";

/** A run, as it ends. */
export interface Ended extends Runner {
  readonly footprint: Footprint;
  readonly isRequeued: boolean;
}

/** Moves a requirement on from the run that has ended for it. */
export function leave(run: Ended, work: Work, { failures }: Result): void {
  const { footprint, isClaimed, isRequeued } = run;
  const { wanted: isWanted, renewedBy } = work;
  const hasFailed = !!failures?.has(work);
  const { effect } = footprint;
  const fate = whenEnded({ hasFailed, isClaimed, isWanted, isRequeued, renewedBy, effect });
  if (!hasFailed) work.recoveries = 0;
  switch (fate) {
    case "fail":
      // It can only run again by becoming wanted anew, which makes it a new request.
      if (!isWanted) work.key = undefined;
      return work.park(footprint.shareOf(work.owner), { error: failures!.get(work) });
    case "park":
      return work.park(footprint.shareOf(work.owner));
    case "again":
      return work.announce(isRequeued ? "asked" : renewedBy === "own" ? "own" : undefined);
    case "forget":
      work.drop(false);
      break;
    case "done":
      work.finish();
  }
  // A constraint that has seen the change, and is content, needs no second run.
  const { outdatedRead, outdatedInput } = footprint;
  if (fate === "forget" && outdatedRead === outdatedInput) return;
  if (outdatedRead && !run.isUndoable && !hasPayload(work.requirement)) {
    warnOfMissedChange(run.resolver, outdatedRead);
  }
}

/** Tells plugins and the error boundary how a run ended. */
export function tellEnded(
  { resolver: { id }, startedAt }: Ended,
  works: readonly Work[],
  { failures }: Result,
  callers: ReadonlyMap<Work, Callers> | undefined,
): void {
  for (const work of works) {
    const { hooks, clock } = work.host;
    if (failures?.has(work)) {
      hooks.onResolverError?.(id, work.info, failures.get(work));
    } else {
      hooks.onResolverComplete?.(id, work.info, clock.now() - startedAt);
      hooks.onRequirementMet?.(work.info, id);
    }
  }
  if (!failures) return;
  // A batch that throws is one error, not one for each requirement.
  const byError = new Map<unknown, Work[]>();
  for (const work of works) {
    if (!failures.has(work)) continue;
    const error = failures.get(work);
    if (!byError.get(error)?.push(work)) byError.set(error, [work]);
  }
  for (const [error, failed] of byError) {
    // One whose inputs changed during the run is on its way again already.
    const parked = failed.filter((work) => work.parkedOn);
    const isTaken = failed.some((work) => callers?.get(work)?.takesError);
    recover(failed[0].host.runtime, "resolver", id, error, parked, isTaken);
  }
}

/** Tells plugins that a run has been cancelled for some requirements, if they knew of it. */
export function tellCancelled(run: Ended, works: readonly Work[]): void {
  for (const work of works) {
    const { hooks } = work.host;
    if (run.hasBegun) hooks.onResolverCancel?.(run.resolver.id, work.info);
    if (!work.wanted) hooks.onRequirementCanceled?.(work.info);
  }
}
