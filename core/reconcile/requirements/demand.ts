/**
 * Who wants a requirement. A change here only takes note, and `reviewWork` acts on it.
 *
 * @module
 */
import type { Outcome } from "../../task/mod.ts";
import { changedWorks, reviewCount } from "../changes/agendas.ts";
import { NOTHING } from "../containers/bag.ts";
import type { Identified } from "../requesters/identity.ts";
import type { Requester } from "../requesters/requester.ts";
import { addToQueue } from "../starting/line.ts";
import { isWantedBy, RequesterSet } from "./requester_set.ts";
import type { Work } from "./work.ts";

/** The work's owner or, if only others still want the work, the first of those. */
export function firstRequester(work: Work): Requester {
  const { owner } = work;
  return isWantedBy(work, owner) ? owner : work.requesters[0] ?? owner;
}

/** Adds or removes a requester. For an async `when`, `asOf` is the earlier review that asked it. */
export function setWanted(
  work: Work,
  requester: Requester,
  wants: boolean,
  asOf: number = reviewCount,
): void {
  if (isWantedBy(work, requester) === wants) return;
  const delta = wants ? 1 : -1;
  if (wants && work.requesters.length > 0) {
    work.requesterSet ??= new RequesterSet(work.requesters[0]);
  }
  const set = work.requesterSet;
  if (wants) set?.add(requester, asOf);
  else set?.remove(requester, asOf);
  work.requesters = set?.items ?? (wants ? requester.writer : NOTHING);
  work.lastChangedBy = requester;
  if (requester.caller) work.callers += delta;
  if (work.isBusy) requester.countBusy(delta);
  if (wants) addToQueue(work, requester);
  if (!work.isDue) changedWorks.push(work);
  work.isDue = true;
}

/** Under a resolver's `key`, one identity can come with a newer payload. */
export function updatePayload(work: Work, { requirement, size }: Identified): void {
  if (requirement.type !== work.requirement.type) return;
  work.requirement = requirement;
  work.size = size;
}

/** The requesters of a requirement that are callers. */
export function callersOf(work: Work): readonly Requester[] {
  return work.callers > 0 ? work.requesters.filter((requester) => requester.caller) : NOTHING;
}

/** Takes the callers off a requirement, and gives them, to be told how it went. */
export function dismissCallers(work: Work): readonly Requester[] {
  const callers = callersOf(work);
  for (const requester of callers) {
    setWanted(work, requester, false);
    work.wanted = work.requesters.length > 0;
  }
  return callers;
}

/** Whether one of the callers will be given the error, which then stays off the console. */
export function takesError(callers: readonly Requester[]): boolean {
  return callers.some((requester) => requester.caller!.takesError?.() ?? true);
}

export function tellCallers(callers: readonly Requester[], outcome: Outcome): void {
  for (const requester of callers) endCall(requester, outcome);
}

/** Ends a call that has not ended yet. The caller is told the `outcome`, unless it has withdrawn. */
export function endCall(requester: Requester, outcome?: Outcome): void {
  const [work] = requester.required;
  if (!work) return;
  requester.required = NOTHING;
  setWanted(work, requester, false);
  if (outcome) requester.caller!.onEnd(outcome);
}
