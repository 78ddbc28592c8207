import { type Writer, writer } from "../../graph/mod.ts";
import type { Ending } from "../rules.ts";
import { isCaller, type Speaker } from "./emitter.ts";

/** The requesters of a requirement that has had several. Every row of a table may be among them. */
export class Crowd<E extends Speaker> {
  /** In no order. The list changes in place. */
  readonly members: E[];
  readonly #places = new Map<E, number>();
  /** The constraints that joined: as of which review, and for whose change. */
  readonly #joinings = new Map<E, { asOf: number; by: Writer }>();
  #lapse: Ending["renewedBy"];

  constructor(first: E) {
    this.members = [first];
    this.#places.set(first, 0);
  }

  has(requester: E): boolean {
    return this.#places.has(requester);
  }

  add(requester: E, asOf: number): void {
    this.#places.set(requester, this.members.push(requester) - 1);
    if (!isCaller(requester)) this.#joinings.set(requester, { asOf, by: writer });
  }

  /** C3: a late answer may show that no one wanted the requirement before the others joined. */
  remove(requester: E, asOf: number): void {
    const { members } = this;
    const joinings = this.#joinings;
    const place = this.#places.get(requester)!;
    this.#places.set(members[place] = members.at(-1)!, place).delete(requester);
    members.pop();
    joinings.delete(requester);
    const cameLater = (other: E) => isCaller(other) || joinings.get(other)?.asOf! > asOf;
    if (isCaller(requester) || joinings.size === 0 || !members.every(cameLater)) return;
    // What other runs did is judged by what they left, as it is for anything that is parked.
    const isNews = [...joinings.values()].some(({ by }) => by === undefined);
    this.#lapse = isNews ? "other" : this.#lapse ?? "own";
  }

  /** Who made it wanted again after such a lapse, if there has been one since the last call. */
  takeLapse(): Ending["renewedBy"] {
    const lapse = this.#lapse;
    this.#lapse = undefined;
    return lapse;
  }
}
