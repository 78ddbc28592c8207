import {
  type Access,
  type Check,
  checkKey,
  ChurnMap,
  copyOfKey,
  deepestHidden,
  Fact,
  type Hidden,
  idOf,
  peek,
  type Site,
  store,
  UNSET,
  type Write,
} from "../graph/mod.ts";
import { checkerOfEntries } from "./entries.ts";
import { Row } from "./row.ts";

/**
 * A compound fact whose parts are its rows, and whose stored value is a Map of them. It is all that
 * storage and the mirror need. A collection adds order, a past and a Map's methods.
 */
export abstract class Rows extends Fact {
  /** Hears of each write, be it of the value that was there: of a row, or with none, of the whole. */
  onWrite: ((row?: Row) => void) | undefined;
  readonly rowFits: Check;
  readonly rowCheck: Check;
  readonly #rows = new ChurnMap<unknown, Row>();
  #map: Map<unknown, unknown> | undefined;

  constructor({ key, index, taps, checkFor }: Site, valueFits: Check) {
    const check = checkFor(valueFits);
    super(key, index, checkerOfEntries(valueFits), checkerOfEntries(check), taps);
    this.rowFits = valueFits;
    this.rowCheck = (value) => value === UNSET ? undefined : check?.(value);
  }

  /** The rows that are present, in the order of their places. */
  abstract members(): Iterable<Row>;
  abstract placeFor(row: Row): number;
  /** Writes an entry, or with `UNSET` deletes it. Says whether there was one. */
  abstract writeEntry(key: unknown, value: unknown, access?: Access): boolean;
  /** Takes in a copy of itself from elsewhere. */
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

  /** A key's row, which is made if need be. Follow, hold, write or release it. */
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
    this.split(value, store);
  }

  override settled(hidden?: Hidden): unknown {
    let differs = false;
    const records = this.rows().map((row) => {
      const { before, place } = deepestHidden(row, hidden) ??
        { before: row.stored, place: row.place };
      differs ||= !Object.is(before, row.stored) || before !== UNSET && place !== row.place;
      return { entry: [row.item, before] as [unknown, unknown], place: place! };
    });
    if (!differs) return this.stored;
    const present = records.filter(({ entry }) => entry[1] !== UNSET);
    return new Map(present.sort((a, b) => a.place - b.place).map(({ entry }) => entry));
  }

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
