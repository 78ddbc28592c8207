import { type Writer, writer } from "../../graph/mod.ts";
import type { Requester } from "../requesters/requester.ts";
import type { Renewal } from "../rules/parking.ts";
import type { Work } from "./work.ts";

/** The requesters of a requirement that has had several. Every row of a table may be among them. */
export class RequesterSet {
  /** In no order. The list changes in place. */
  readonly items: Requester[] = [];
  /** C3: set when a late async `when` shows that the requirement was unwanted for a while. */
  renewedBy: Renewal;
  /** Each requester's index, the review as of which it joined, and whose change made it join. */
  readonly #entries = new Map<Requester, { index: number; asOf: number; by: Writer }>();

  constructor(first: Requester) {
    this.add(first, -1);
  }

  has(requester: Requester): boolean {
    return this.#entries.has(requester);
  }

  add(requester: Requester, asOf: number): void {
    this.#entries.set(requester, { index: this.items.length, asOf, by: writer });
    this.items.push(requester);
  }

  remove(requester: Requester, asOf: number): void {
    const { items } = this;
    const entries = this.#entries;
    const { index } = entries.get(requester)!;
    items[index] = items.at(-1)!;
    entries.get(items[index])!.index = index;
    entries.delete(requester);
    items.pop();

    const joinedLater = (other: Requester) => other.caller || entries.get(other)!.asOf > asOf;
    if (requester.caller || !items.every(joinedLater)) return;
    for (const other of items) {
      if (other.caller) continue;
      // What other runs did is judged by what they left, as it is for anything that is parked.
      this.renewedBy = entries.get(other)!.by ? this.renewedBy ?? "own" : "other";
    }
  }
}

export function isWantedBy(work: Work, requester: Requester): boolean {
  return work.requesterSet?.has(requester) ?? work.requesters[0] === requester;
}
