import { NOTHING } from "../containers/bag.ts";
import type { Requester } from "../requesters/requester.ts";
import type { Work } from "./work.ts";

export function isWantedBy(work: Work, requester: Requester): boolean {
  return work.indexes?.has(requester) ?? work.requesters[0] === requester;
}

/** Adds a requester that the work lacks. A lone one needs no list of its own. */
export function addRequester(work: Work, requester: Requester): void {
  if (!work.indexes && work.requesters.length > 0) {
    work.indexes = new Map([[work.requesters[0], 0]]);
    work.requesters = [...work.requesters];
  }
  work.indexes?.set(requester, work.requesters.length);
  if (work.indexes) (work.requesters as Requester[]).push(requester);
  else work.requesters = requester.writer;
}

/** Removes one of the work's requesters. Every row of a table may be among them, so the last takes its place. */
export function removeRequester(work: Work, requester: Requester): void {
  const { indexes } = work;
  if (!indexes) {
    work.requesters = NOTHING;
    return;
  }
  const requesters = work.requesters as Requester[];
  const index = indexes.get(requester)!;
  requesters[index] = requesters.at(-1)!;
  indexes.set(requesters[index], index);
  indexes.delete(requester);
  requesters.pop();
}
