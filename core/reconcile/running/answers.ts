/**
 * C3: the open questions of async conditions, as they bear on a run.
 *
 * @module
 */
import type { Writer } from "../../graph/mod.ts";
import type { Requester, Work } from "../wanting/work.ts";

/** A run: whom it works for, and on what. */
export interface Subject {
  readonly party: readonly Requester[];
  readonly works: readonly Work[];
}

/** Whether a question is open about a write of its own, which may prove to be a claim. */
export function isAskedOfOwnWrite(run: Subject): boolean {
  return [...judgesOf(run)].some((requester) => requester.isAskingAbout((by) => isOwn(run, by)));
}

/** Whether all who want its requirements are being asked about someone else's write. */
export function isInDoubt(run: Subject): boolean {
  return run.works.every(({ requesters }) =>
    requesters.every((requester) => requester.isAskingAbout((by) => !isOwn(run, by)))
  );
}

/** Calls `fn` once its constraints have answered what they were asked so far, unless it is over. */
export function inTurn(run: Subject, fn: () => void): void {
  const requesters = judgesOf(run);
  let left = requesters.size;
  for (const requester of requesters) requester.inTurn(() => --left || run.works.length && fn());
}

/** As `inTurn`, and waits for the questions that are asked meanwhile too. */
export function whenAnswered(run: Subject, fn: () => void): void {
  inTurn(run, () => [...judgesOf(run)].some((it) => it.isAsking) ? whenAnswered(run, fn) : fn());
}

function judgesOf({ party, works }: Subject): Set<Requester> {
  return new Set([...party, ...works.flatMap((work) => work.requesters)]);
}

function isOwn({ party }: Subject, by: Writer): boolean {
  return party.some((requester) => by?.includes(requester));
}
