import { Fact } from "../graph/mod.ts";

/**
 * A fact that changes when a table gains or loses a key. The value is the sum of the keys' hashes,
 * so adding a key and removing it again restores the value. Taps are not called for this fact.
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
    this.assign((this.stored as number + hash) | 0);
  }
}
