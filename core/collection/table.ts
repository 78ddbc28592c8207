import {
  type Access,
  change,
  type Check,
  checkKey,
  computed,
  type Fact,
  type FactSetup,
  idOf,
  type Keyed,
  type Member,
  mix,
  type Node,
  peek,
  reader,
  type RecordMaker,
  type RowRecorder,
  sameValue,
  settledValue,
  source,
  UNSET,
  type Write,
  write,
  writeUnchecked,
} from "../graph/mod.ts";
import { listOf } from "./entries.ts";
import { frozenMap } from "./frozen_map.ts";
import { Keys } from "./keys.ts";
import { Order } from "./order.ts";
import { CollectionRecorder } from "./collection_snapshot.ts";
import type { Row } from "./row.ts";
import { Rows } from "./rows.ts";
import { type LineCodec, trackCollection, type Tracker } from "./tracker.ts";
import { WriteCounter } from "./write_counter.ts";
import { type Entries, View } from "./view.ts";

/** A collection in one system: rows in order, with snapshots, behind the methods of a Map. */
export class Table extends Rows implements Keyed, Entries {
  override readonly anyRowChanged: Node;
  override readonly writeCounter: WriteCounter;
  override readonly whole: Node;
  readonly keys: Keys;
  readonly keyTaps: Set<(member: Member) => void> = new Set();
  readonly #order = new Order<Row>();
  /**
   * Changes when the order of the keys does. The value is the sum of the hashes of the rows'
   * places.
   */
  readonly #orderHash: Node<number>;
  #lastPlace = 0;
  /** The row that the current write moves to the end of the order. */
  #moving: Row | undefined;

  constructor(site: FactSetup, valueFits: Check) {
    super(site, valueFits);
    const { key } = site;
    this.keys = new Keys(this, this.#order);
    this.#orderHash = source(key, 0);
    this.writeCounter = new WriteCounter(this);
    this.anyRowChanged = this.writeCounter.net;
    this.whole = computed(key, () => {
      peek(this.anyRowChanged);
      return frozenMap(key, this.pairs());
    }, this);
    change(this.node, new View(this));
  }

  members(): Iterable<Row> {
    return this.#order;
  }

  readEntry(key: unknown, access?: Access): unknown {
    const row = reader || access ? this.row(key) : this.find(key);
    if (!row) {
      checkKey(this.key, key);
      return UNSET;
    }
    this.#read(row, access);
    row.release();
    return row.stored;
  }

  readSize(access?: Access): number {
    this.#read(this.keys, access);
    peek(this.#orderHash);
    return this.#order.size;
  }

  readEntries(values: boolean, access?: Access): Iterable<Row> {
    this.readSize(access);
    return values ? this.#readEach(access) : this.#order;
  }

  writeEntry(key: unknown, value: unknown, access?: Access): boolean {
    const row = this.row(key);
    const { isPresent } = row;
    const isLoad = !!access?.hasInput?.(row) && (!isPresent || row.isLoad);
    const writeFact = access ? access.tryWrite.bind(access) : write;
    this.#writeRow(row, value, !isPresent, writeFact, isLoad);
    this.onWrite?.(row);
    return isPresent;
  }

  writeAll(entries: unknown, access?: Access): void {
    const list = listOf(entries);
    if (access) access.tryWrite(this, list);
    else write(this, list);
  }

  override bind(access?: Access): unknown {
    return new View(this, access);
  }

  override split(value: unknown, write: Write): void {
    this.#replaceRows(value, write);
    this.onWrite?.();
  }

  /**
   * Merges in a copy from storage or another tab, and writes only the rows that differ by value.
   */
  merge(copy: unknown): void {
    this.#replaceRows(copy, (row, value) => {
      const isMoving = row === this.#moving && row.stored !== UNSET;
      if (!sameValue(settledValue(row), value)) writeUnchecked(row, value);
      else if (isMoving) row.assign(row.stored);
    });
  }

  /** Called by `persistencePlugin`, which saves and merges a collection entry by entry. */
  track(codec: LineCodec): Tracker {
    return trackCollection(this, codec);
  }

  override rowRecorder(makeRecord: RecordMaker): RowRecorder {
    return new CollectionRecorder(this, this.rows(), makeRecord);
  }

  placeFor(row: Row): number {
    if (row !== this.#moving && row.place !== 0) return row.place;
    this.#moving = undefined;
    this.#lastPlace++;
    return this.#lastPlace;
  }

  override changed(row: Row, before: unknown, placeBefore: number): void {
    const wasPresent = before !== UNSET;
    const { isPresent, place } = row;
    super.changed(row, before, placeBefore);
    this.writeCounter.note(row, before, placeBefore);
    if (wasPresent === isPresent && place === placeBefore) return;
    if (place > this.#lastPlace) this.#lastPlace = place;
    if (wasPresent) this.#order.remove(row);
    if (isPresent) this.#order.add(row);
    const shift = (isPresent ? mix(place) : 0) - (wasPresent ? mix(placeBefore) : 0);
    change(this.#orderHash, (this.#orderHash.value + shift) | 0);
    if (wasPresent === isPresent) return;
    this.keys.add(isPresent ? row.hash : -row.hash);
    for (const tap of this.keyTaps) tap(row);
  }

  /** Deletes, writes and reorders rows until the table matches `value`. */
  #replaceRows(value: unknown, write: Write): void {
    const wanted = new Map<unknown, [key: unknown, value: unknown]>();
    for (const [key, item] of value === UNSET ? [] : value as Map<unknown, unknown>) {
      wanted.set(idOf(key), [key, item]);
    }
    // Also delete an absent row with an open write, or undoing that write would bring the row back.
    const leaving = this.rows().filter((row) => (row.isPresent || row.top) && !wanted.has(row.id));
    for (const { item } of leaving) this.#writeRow(this.row(item), UNSET, false, write);
    let place = 0;
    for (const [key, item] of wanted.values()) {
      const row = this.row(key);
      this.#writeRow(row, item, !row.isPresent || row.place < place, write);
      if (row.isPresent) place = row.place;
    }
  }

  #read(fact: Fact, access: Access | undefined): void {
    peek(fact.node);
    access?.noteRead(fact);
  }

  *#readEach(access: Access | undefined): Generator<Row> {
    for (const row of this.#order) {
      this.#read(row, access);
      yield row;
    }
  }

  /**
   * Writes one row. The row is pinned meanwhile, since a write may begin with a review, which could
   * forget an absent row.
   */
  #writeRow(row: Row, value: unknown, toEnd: boolean, write: Write, isLoad = false): void {
    const outer = this.#moving;
    const willBePresent = value !== UNSET;
    const via = row.isPresent === willBePresent ? undefined : this.keys;
    this.#moving = toEnd && willBePresent ? row : undefined;
    const { stored, isLoad: wasLoad } = row;
    row.isLoad = isLoad;
    row.pin();
    try {
      write(row, value, via);
    } finally {
      // Restore the flag if the write was invalid, or was dropped because its run was cancelled.
      if (Object.is(row.stored, stored)) row.isLoad = wasLoad;
      this.#moving = outer;
      row.unpin();
    }
  }
}
