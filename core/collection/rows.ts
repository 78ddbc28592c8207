import {
  type Access,
  type Check,
  checkKey,
  ChurnMap,
  copyOfKey,
  deepestHidden,
  Fact,
  type FactSetup,
  type Hidden,
  idOf,
  peek,
  UNSET,
  type Write,
  writeUnchecked,
} from "../graph/mod.ts";
import { checkerOfEntries } from "./entries.ts";
import { Row } from "./row.ts";

/**
 * The base class of collections, queries and mutations: a compound fact whose stored value is a Map
 * of its rows. Storage and the worker's mirror need only this class. `Table` adds order, snapshots
 * and a Map's methods.
 */
export abstract class Rows extends Fact {
  /**
   * Called after each write, even of an unchanged value. `row` is absent for a write of the whole
   * table.
   */
  onWrite: ((row?: Row) => void) | undefined;
  readonly rowFits: Check;
  readonly rowCheck: Check;
  readonly #rows = new ChurnMap<unknown, Row>();
  #map: Map<unknown, unknown> | undefined;

  constructor({ key, index, taps, checkFor }: FactSetup, valueFits: Check) {
    const check = checkFor(valueFits);
    super(key, index, checkerOfEntries(valueFits), checkerOfEntries(check), taps);
    this.rowFits = valueFits;
    this.rowCheck = (value) => value === UNSET ? undefined : check?.(value);
  }

  /** The rows that are present, in the order of their places. */
  abstract members(): Iterable<Row>;
  /** Returns the sort position for a row that is being written. */
  abstract placeFor(row: Row): number;
  /** Writes an entry, or with `UNSET` deletes it. Returns whether the entry existed. */
  abstract writeEntry(key: unknown, value: unknown, access?: Access): boolean;
  /** Merges in a copy of the rows from storage or another tab. */
  abstract merge(copy: unknown): void;
  abstract override split(value: unknown, write: Write): void;

  // @ts-expect-error: `Fact` only declares the field, so that this can take its place.
  override get stored(): ReadonlyMap<unknown, unknown> {
    this.#map ??= new Map(this.pairs());
    return this.#map;
  }

  override set stored(_: unknown) {}

  /** The rows that are present, and the absent ones that are still in use, in no order. */
  rows(): Row[] {
    return this.#rows.values();
  }

  /** A key's row, if it has one. */
  find(key: unknown): Row | undefined {
    return this.#rows.get(idOf(key));
  }

  /**
   * Returns a key's row, creating it if needed. Subscribe to, hold, write or release the row, or it
   * leaks.
   */
  row(key: unknown): Row {
    const id = idOf(key);
    let row = this.#rows.get(id);
    if (row) return row;
    checkKey(this.key, key);
    row = new Row(this, id, copyOfKey(key));
    this.#rows.add(id, row);
    return row;
  }

  override assign(value: unknown): void {
    this.split(value, writeUnchecked);
  }

  override settled(hidden?: Hidden): unknown {
    let differs = false;
    const records = this.rows().map((row) => {
      const { before, place } = deepestHidden(row, hidden) ??
        { before: row.stored, place: row.place };
      const hasMoved = before !== UNSET && place !== row.place;
      if (hasMoved || !Object.is(before, row.stored)) differs = true;
      return { entry: [row.item, before] as [unknown, unknown], place: place! };
    });
    if (!differs) return this.stored;
    const present = records.filter(({ entry }) => entry[1] !== UNSET);
    return new Map(present.sort((a, b) => a.place - b.place).map(({ entry }) => entry));
  }

  /** Called by a row whose value or place has changed. */
  changed(_row: Row, _before: unknown, _placeBefore: number): void {
    this.#map = undefined;
  }

  forget(row: Row): void {
    this.#rows.delete(row.id);
  }

  peekRow(key: unknown): unknown {
    return peek(this.row(key).node);
  }

  protected pairs(): [unknown, unknown][] {
    return Array.from(this.members(), (row) => [row.item, row.stored]);
  }
}
