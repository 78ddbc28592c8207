import {
  type Access,
  change,
  type Check,
  checkKey,
  computed,
  type Fact,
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
  type Site,
  source,
  store,
  UNSET,
  type Write,
  write,
} from "../graph/mod.ts";
import { listOf } from "./entries.ts";
import { frozenMap } from "./frozen_map.ts";
import { Keys } from "./keys.ts";
import { Order } from "./order.ts";
import { CollectionRecorder } from "./collection_snapshot.ts";
import type { Row } from "./row.ts";
import { Rows } from "./rows.ts";
import { WriteCounter } from "./write_counter.ts";
import { type Entries, View } from "./view.ts";

/** A collection in one system: rows in order, with snapshots, behind the methods of a Map. */
export class Table extends Rows implements Keyed, Entries {
  override readonly pulse: Node;
  override readonly tally: WriteCounter;
  override readonly whole: Node;
  readonly keys: Keys;
  readonly keyTaps: Set<(member: Member) => void> = new Set();
  readonly #order = new Order<Row>();
  /** The sum of the places' hashes, for those who read the keys in order. */
  readonly #sequence: Node<number>;
  #lastPlace = 0;
  /** The row that the write under way puts last. */
  #moving: Row | undefined;

  constructor(site: Site, valueFits: Check) {
    super(site, valueFits);
    const { key } = site;
    this.keys = new Keys(this, this.#order);
    this.#sequence = source(key, 0);
    this.tally = new WriteCounter(this);
    this.pulse = this.tally.net;
    this.whole = computed(key, () => {
      peek(this.pulse);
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
    peek(this.#sequence);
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
    this.#put(row, value, !isPresent, access ? access.tryWrite.bind(access) : write, isLoad);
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
    this.#arrange(value, write);
    this.onWrite?.();
  }

  /** Takes in a copy of the table from storage or another tab, and writes only the rows that differ by value. */
  merge(copy: unknown): void {
    this.#arrange(copy, (row, value) => {
      const isMoving = row === this.#moving && row.stored !== UNSET;
      if (!sameValue(settledValue(row), value)) store(row, value);
      else if (isMoving) row.assign(row.stored);
    });
  }

  override rowRecorder(makeRecord: RecordMaker): RowRecorder {
    return new CollectionRecorder(this, this.rows(), makeRecord);
  }

  placeFor(row: Row): number {
    if (row !== this.#moving && row.place !== 0) return row.place;
    this.#moving = undefined;
    return ++this.#lastPlace;
  }

  override changed(row: Row, before: unknown, placeBefore: number): void {
    const was = before !== UNSET;
    const { isPresent, place } = row;
    super.changed(row, before, placeBefore);
    this.tally.note(row, before, placeBefore);
    if (was === isPresent && place === placeBefore) return;
    if (place > this.#lastPlace) this.#lastPlace = place;
    if (was) this.#order.remove(row);
    if (isPresent) this.#order.add(row);
    const shift = (isPresent ? mix(place) : 0) - (was ? mix(placeBefore) : 0);
    change(this.#sequence, this.#sequence.value + shift | 0);
    if (was === isPresent) return;
    this.keys.add(isPresent ? row.hash : -row.hash);
    for (const tap of this.keyTaps) tap(row);
  }

  #arrange(value: unknown, write: Write): void {
    const wanted = new Map<unknown, [key: unknown, value: unknown]>();
    for (const [key, item] of value === UNSET ? [] : value as Map<unknown, unknown>) {
      wanted.set(idOf(key), [key, item]);
    }
    // An absent row is deleted too if its deletion may be undone, which would bring it back.
    const leaving = this.rows().filter((row) => (row.isPresent || row.top) && !wanted.has(row.id));
    for (const { item } of leaving) this.#put(this.row(item), UNSET, false, write);
    let place = 0;
    for (const [key, item] of wanted.values()) {
      const row = this.row(key);
      this.#put(row, item, !row.isPresent || row.place < place, write);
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

  /** The row is pinned meanwhile: a write may begin with a review, which could forget an absent row. */
  #put(row: Row, value: unknown, toEnd: boolean, write: Write, isLoad = false): void {
    const outer = this.#moving;
    const via = row.isPresent === (value === UNSET) ? this.keys : undefined;
    this.#moving = toEnd && value !== UNSET ? row : undefined;
    const { stored, isLoad: wasLoad } = row;
    row.isLoad = isLoad;
    row.pin();
    try {
      write(row, value, via);
    } finally {
      // The write may have been refused, or dropped as a cancelled run's.
      if (Object.is(row.stored, stored)) row.isLoad = wasLoad;
      this.#moving = outer;
      row.unpin();
    }
  }
}
