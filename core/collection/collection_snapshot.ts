import {
  backfills,
  type FactRecord,
  hashOfId,
  idOf,
  type RecordMaker,
  type Restore,
  type RowRecorder,
  UNSET,
} from "../graph/mod.ts";
import { refuseWrite } from "./frozen_map.ts";
import type { Table } from "./table.ts";
import type { Row } from "./row.ts";
import { differences, find, type Leaf, leavesOf, put, type Trie } from "./trie.ts";
import { type Entries, View } from "./view.ts";

/** One entry at one moment. */
interface Cell extends Leaf {
  readonly item: unknown;
  readonly record: FactRecord;
}

/**
 * A link in the list of loaded entries. Links point to newer loads, so old links are freed with old
 * snapshots.
 */
interface Loads {
  next?: Load;
}

interface Load extends Loads {
  readonly cell: Cell;
}

/**
 * A table at one moment. Entries that were missing then and have been loaded since are added to the
 * snapshot, so that an undo does not throw loaded data away. The Map is made only on demand.
 */
class CollectionSnapshot implements FactRecord, Entries {
  readonly key: string;
  /**
   * The number of cells, as of the last read of `cells`. A cell with an open record may be a
   * deleted entry.
   */
  count: number;
  readonly table: Table;
  #cells: Trie<Cell>;
  #loads: Loads;

  constructor(table: Table, cells: Trie<Cell>, count: number, loads: Loads) {
    this.key = table.key;
    this.#cells = cells;
    this.count = count;
    this.table = table;
    this.#loads = loads;
  }

  get cells(): Trie<Cell> {
    while (this.#loads.next) {
      const load = this.#loads.next;
      this.#loads = load;
      const old = find(this.#cells, load.cell);
      if (!old) this.count++;
      if (isAbsent(old?.record)) this.#cells = put(this.#cells, load.cell, load.cell);
    }
    return this.#cells;
  }

  get value(): unknown {
    return new Map(this.#list().map(({ item, stored }) => [item, stored]));
  }

  view(): unknown {
    return new View(this);
  }

  equals(other: FactRecord): boolean {
    if (!(other instanceof CollectionSnapshot)) return false;
    for (const [a, b] of differences(this.cells, other.cells)) {
      if (!isSame(a?.record, b?.record)) return false;
    }
    return true;
  }

  readEntry(key: unknown): unknown {
    this.table.readEntry(key);
    const id = idOf(key);
    const cell = find(this.cells, { id, hash: hashOfId(id) });
    return cell ? cell.record.value : UNSET;
  }

  readSize(): number {
    this.table.readSize();
    return this.count;
  }

  readEntries(values: boolean): { item: unknown; stored: unknown }[] {
    // Iterating the current rows subscribes the reader to them.
    Array.from(this.table.readEntries(values));
    return this.#list();
  }

  writeEntry(): never {
    refuseWrite(this.key);
  }

  writeAll(): never {
    refuseWrite(this.key);
  }

  #list(): { item: unknown; stored: unknown }[] {
    return leavesOf(this.cells)
      .map(({ item, record }) => ({ item, stored: record.value, place: record.place! }))
      .filter(({ stored }) => stored !== UNSET)
      .sort((a, b) => a.place - b.place);
  }
}

/** Keeps a table's record in a `SnapshotStore` up to date, one changed row at a time. */
export class CollectionRecorder implements RowRecorder {
  record: CollectionSnapshot;
  readonly #table: Table;
  readonly #makeRecord: RecordMaker;
  readonly #changed = new Map<unknown, Row>();
  #loads: Loads = {};

  constructor(table: Table, rows: Row[], makeRecord: RecordMaker) {
    this.record = new CollectionSnapshot(table, undefined, 0, this.#loads);
    this.#table = table;
    this.#makeRecord = makeRecord;
    for (const row of rows) this.note(row);
  }

  note(row: Row): void {
    // Drop a key that was added and deleted since the last update now, as the next may never come.
    if (row.isForgotten && !find(this.record.cells, row)) this.#changed.delete(row.id);
    else this.#changed.set(row.id, row);
  }

  update(): boolean {
    const before = this.record.cells;
    let { cells, count } = this.record;
    let differs = false;
    for (const row of this.#changed.values()) {
      const { id, hash, item } = row;
      const old = find(cells, row)?.record;
      const record = this.#makeRecord(row, this.record.key);
      const cell = { id, hash, item, record };
      if (record.isLoad && isAbsent(old) && !isAbsent(record)) {
        const load: Load = { cell };
        this.#loads.next = load;
        this.#loads = load;
        backfills.count++;
      } else if (!isSame(old, record)) {
        differs = true;
      } else if (!old?.isOpen) {
        continue;
      }
      const isGone = record.value === UNSET && !record.isOpen;
      if (old) count--;
      if (!isGone) count++;
      cells = put(cells, row, isGone ? undefined : cell);
    }
    this.#changed.clear();
    if (cells !== before) {
      this.record = new CollectionSnapshot(this.#table, cells, count, this.#loads);
    }
    return differs;
  }

  restore(record: FactRecord, put: Restore): boolean {
    if (!(record instanceof CollectionSnapshot && record.table === this.#table)) return false;
    const absent = { key: record.key, value: UNSET };
    const { cells } = this.record;
    // Adopt the restored record, so that the next undo or redo shares its branches and can skip
    // them.
    this.record = record;
    for (const [from, to] of differences(cells, record.cells)) {
      if (!isSame(from?.record, to?.record)) {
        put(this.#table.row((from ?? to)!.item), to?.record ?? absent);
      }
    }
    return true;
  }
}

function isAbsent(record: FactRecord | undefined): boolean {
  return !record || record.value === UNSET;
}

function isSame(a: FactRecord | undefined, b: FactRecord | undefined): boolean {
  const value = a ? a.value : UNSET;
  return Object.is(value, b ? b.value : UNSET) && (value === UNSET || a!.place === b!.place);
}
