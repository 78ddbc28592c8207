import { computed, Fact, type Node, read } from "../graph/mod.ts";
import type { Row } from "./row.ts";

/** Past this many written rows, old values are no longer kept, since the readers may never come back. */
const MAX_COMPARED = 10_000;

/**
 * Counts the writes to a table's rows. It is the input of a constraint that follows the table as a
 * whole, as through `deps`. Taps are not told of its changes.
 */
export class WriteCounter extends Fact {
  override readonly parent: Fact;
  /**
   * Changes when any row has, at a cost that depends on how many have. Writes that come to nothing,
   * as an event's do when it throws, leave it as it is.
   */
  readonly net: Node<number>;
  /** The rows written since `net` was computed, as they were then. Absent if there were too many. */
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
    return isSame ? this.#count : ++this.#count;
  }
}
