import { type Writer, writer } from "../../graph/mod.ts";
import type { Ending } from "../rules.ts";
import { isCaller, type Speaker } from "./emitter.ts";

/** The emitters of a requirement that has had several. Every row of a table may be among them. */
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

  has(emitter: E): boolean {
    return this.#places.has(emitter);
  }

  add(emitter: E, asOf: number): void {
    this.#places.set(emitter, this.members.push(emitter) - 1);
    if (!isCaller(emitter)) this.#joinings.set(emitter, { asOf, by: writer });
  }

  /** C3: a late answer may show that no one wanted the requirement before the others joined. */
  remove(emitter: E, asOf: number): void {
    const { members } = this;
    const joinings = this.#joinings;
    const place = this.#places.get(emitter)!;
    this.#places.set(members[place] = members.at(-1)!, place).delete(emitter);
    members.pop();
    joinings.delete(emitter);
    const cameLater = (other: E) => isCaller(other) || joinings.get(other)?.asOf! > asOf;
    if (isCaller(emitter) || joinings.size === 0 || !members.every(cameLater)) return;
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
