/**
 * C3: a late async `when` may show that nobody wanted a shared requirement for a while. It is too
 * late to cancel the run for that, but not to count the requirement as wanted anew.
 *
 * @module
 */
import { type Writer, writer } from "../../graph/mod.ts";
import { reviewCount } from "../changes/agendas.ts";
import type { Requester } from "../requesters/requester.ts";
import { announce } from "../requirements/transitions.ts";
import type { Work } from "../requirements/work.ts";
import type { Author } from "../rules/cancelling.ts";
import type { Renewal } from "../rules/parking.ts";
import { onUnwanted } from "../running/cancelling.ts";

/** What is kept for a requirement that has had several requesters. */
export interface Joins {
  /** The review as of which each constraint but the first joined, and whose change made it join. */
  readonly of: Map<Requester, { asOf: number; by: Writer }>;
  /** Set when a gap has been found, until the next review. */
  renewedBy?: Renewal;
}

/** Notes that a requester has joined or left a shared requirement. */
export function noteChange(work: Work, requester: Requester, wants: boolean): void {
  if (requester.caller) return;
  work.joins ??= { of: new Map() };
  const { joins } = work;
  const asOf = requester.asOf ?? reviewCount;
  if (wants) {
    joins.of.set(requester, { asOf, by: writer });
    return;
  }
  joins.of.delete(requester);
  const joinedLater = (other: Requester) => other.caller || joins.of.get(other)?.asOf! > asOf;
  if (!work.requesters.every(joinedLater)) return;
  for (const { by } of joins.of.values()) {
    // What other runs did is judged by what they left, as it is for anything that is parked.
    joins.renewedBy = by ? joins.renewedBy ?? "own" : "other";
  }
}

export function renewAfterGap(work: Work, author: Author): void {
  const { joins, run } = work;
  const renewedBy = joins?.renewedBy;
  if (!renewedBy) return;
  joins.renewedBy = undefined;
  if (work.state === "done") announce(work);
  if (!run) return;
  if (author === "own") onUnwanted(run, author);
  if (work.renewedBy !== "other") work.renewedBy = renewedBy;
}
