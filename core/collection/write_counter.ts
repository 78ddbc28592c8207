import { computed, Fact, type Node, read } from "../graph/mod.ts";
import type { Row } from "./row.ts";

/** Past this many written rows, old values are no longer kept, since the readers may never come back. */
const MAX_COMPARED = 10_000;

/**
 * A fact that counts the writes to a table's rows. A constraint that depends on the whole table, as
 * through `deps`, has this fact as its input. Taps are not called for this fact.
 */
export class WriteCounter extends Fact {
  override readonly parent: Fact;
  /**
   * Changes when any row has changed, at a cost that depends on how many have. Writes that cancel
   * out, as an event's do when it throws, do not change this node.
   */
  readonly net: Node<number>;
  /** The old state of each row written since `net` was computed. Absent if there were too many. */
  #before: Map<Row, [value: unknown, place: number]> | undefined;
  #count = 0;

  constructor(table: Fact) {
    super(table.key, table.index, table.fits, undefined, []);
    this.parent = table;
    this.net = computed(table.key, () => this.#compute(), table);
    this.assign(0);
  }

  override get shown(): unknown {
    return this.parent.stored;
  }

  note(row: Row, value: unknown, place: number): void {
    const before = this.#before;
    if (!before || !this.net.subs || before.size > MAX_COMPARED) this.#before = undefined;
    else if (!before.has(row)) before.set(row, [value, place]);
    this.assign(this.stored as number + 1);
  }

  #compute(): number {
    read(this.node);
    const isSame = this.#before &&
      [...this.#before].every(([row, [value, place]]) =>
        Object.is(row.stored, value) && (!row.isPresent || row.place === place)
      );
    this.#before = new Map();
    if (!isSame) this.#count++;
    return this.#count;
  }
}
