import { change, computed, type Node, read, source } from "../graph/node.ts";
import type { Row } from "./row.ts";

/**
 * A node that changes when any row has, at a cost that depends on how many have. Writes that come to
 * nothing, as an event's do when it throws, leave it as it is.
 */
export class Pulse {
  readonly node: Node<number>;
  readonly #writes: Node<number>;
  /** The rows written since it was computed, as they were then. Absent once it has lost track. */
  #before: Map<Row, [value: unknown, place: number]> | undefined;
  #count = 0;

  constructor(name: string, owner: object) {
    this.#writes = source(name, 0);
    this.node = computed(name, () => this.#compute(), owner);
  }

  note(row: Row, value: unknown, place: number): void {
    const before = this.#before;
    // It has been flagged already, and will say that there was a change.
    if (!before) return;
    // Its readers may never come back for it, so it holds no more than a long batch writes.
    if (!this.node.subs || before.size > 10_000) this.#before = undefined;
    else if (!before.has(row)) before.set(row, [value, place]);
    change(this.#writes, this.#writes.value + 1);
  }

  #compute(): number {
    read(this.#writes);
    const isSame = this.#before &&
      [...this.#before].every(([row, [value, place]]) =>
        Object.is(row.stored, value) && (!row.isPresent || row.place === place)
      );
    this.#before = new Map();
    return isSame ? this.#count : ++this.#count;
  }
}
