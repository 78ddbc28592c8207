/**
 * Who wants a requirement. A change here only takes note, and `reviewWork` acts on it.
 *
 * @module
 */
import type { Outcome } from "../../task/mod.ts";
import { changedWorks, reviewCount } from "../changes/agendas.ts";
import { NOTHING } from "../containers/bag.ts";
import type { Caller } from "../requesters/caller.ts";
import type { Identified } from "../requesters/identity.ts";
import type { Requester } from "../requesters/requester.ts";
import { RequesterSet } from "./requester_set.ts";
import type { Work } from "./work.ts";

export function isWantedBy(work: Work, requester: Requester): boolean {
  return work.requesterSet?.has(requester) ?? work.requesters[0] === requester;
}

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
  if (requester.isCaller) work.callers += delta;
  if (work.isBusy) requester.countBusy(delta);
  if (wants && work.state === "queued") work.reconciler.queue.add(work, requester);
  if (!work.isDue) changedWorks.push(work);
  work.isDue = true;
}

/** Under a resolver's `key`, one identity can come with a newer payload. */
export function updatePayload(work: Work, { requirement, size }: Identified): void {
  if (requirement.type !== work.requirement.type) return;
  work.requirement = requirement;
  work.size = size;
}

/** Takes the callers off a requirement, and gives them, to be told how it went. */
export function dismissCallers(work: Work): readonly Caller[] {
  if (work.callers === 0) return NOTHING;
  const callers = work.requesters.filter((each): each is Caller => each.isCaller);
  for (const caller of callers) setWanted(work, caller, false);
  work.wanted = work.requesters.length > 0;
  return callers;
}

/** Whether one of the callers will be given the error, which then stays off the console. */
export function takesError(callers: readonly Caller[]): boolean {
  return callers.some(({ options }) => options.takesError?.() ?? true);
}

export function tellCallers(callers: readonly Caller[], outcome: Outcome): void {
  for (const caller of callers) caller.end(outcome);
}
