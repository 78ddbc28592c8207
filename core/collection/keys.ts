import { Fact } from "../graph/mod.ts";

/**
 * Which keys a table has, as a fact. Its value is the sum of their hashes, so it is back as it was
 * whenever the keys are. Taps are not told of its changes.
 */
export class Keys extends Fact {
  override readonly parent: Fact;
  readonly #rows: { size: number };

  constructor(table: Fact, rows: { size: number }) {
    super(`${table.key}.size`, table.index, table.fits, undefined, []);
    this.parent = table;
    this.#rows = rows;
    this.assign(0);
  }

  override get shown(): number {
    return this.#rows.size;
  }

  add(hash: number): void {
    this.assign(this.stored as number + hash | 0);
  }
}
