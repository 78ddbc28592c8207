import {
  amendments,
  hashOfId,
  idOf,
  type Line,
  type LineOf,
  type Put,
  type Section,
  UNSET,
} from "../graph/mod.ts";
import { refuseWrite } from "./frozen_map.ts";
import type { Row } from "./row.ts";
import { differences, find, type Leaf, leavesOf, put, type Trie } from "./trie.ts";
import { type Entries, View } from "./view.ts";

/** One entry at one moment. */
interface Cell extends Leaf {
  readonly item: unknown;
  readonly line: Line;
}

/** A link in the list of loaded entries. It points forwards, so it goes with the last older step. */
interface Loads {
  next?: Load;
}

interface Load extends Loads {
  readonly cell: Cell;
}

/** What the past needs of the table. */
interface Present extends Entries {
  readonly key: string;
  row(key: unknown): Row;
}

/**
 * A table at one moment, with the entries that it lacked and that have been loaded since: a load is
 * nothing to undo. Its Map is made only if someone asks for it.
 */
class Past implements Line, Entries {
  readonly key: string;
  /** How many cells there are, once they are read. All are entries, unless their lines are open. */
  count: number;
  readonly table: Present;
  #cells: Trie<Cell>;
  #loads: Loads;

  constructor(table: Present, cells: Trie<Cell>, count: number, loads: Loads) {
    this.key = table.key;
    this.#cells = cells;
    this.count = count;
    this.table = table;
    this.#loads = loads;
  }

  get cells(): Trie<Cell> {
    for (let load; (load = this.#loads.next); this.#loads = load) {
      const old = find(this.#cells, load.cell);
      if (!old) this.count++;
      if (isAbsent(old?.line)) this.#cells = put(this.#cells, load.cell, load.cell);
    }
    return this.#cells;
  }

  get value(): unknown {
    return new Map(this.#list().map(({ item, stored }) => [item, stored]));
  }

  view(): unknown {
    return new View(this);
  }

  equals(other: Line): boolean {
    if (!(other instanceof Past)) return false;
    for (const [a, b] of differences(this.cells, other.cells)) {
      if (!isSame(a?.line, b?.line)) return false;
    }
    return true;
  }

  readEntry(key: unknown): unknown {
    this.table.readEntry(key);
    const id = idOf(key);
    const cell = find(this.cells, { id, hash: hashOfId(id) });
    return cell ? cell.line.value : UNSET;
  }

  readSize(): number {
    this.table.readSize();
    return this.count;
  }

  readEntries(values: boolean): { item: unknown; stored: unknown }[] {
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
      .map(({ item, line }) => ({ item, stored: line.value, place: line.place! }))
      .filter(({ stored }) => stored !== UNSET)
      .sort((a, b) => a.place - b.place);
  }
}

/** Keeps a table in a ledger. */
export class TableSection implements Section {
  line: Past;
  readonly #table: Present;
  readonly #lineOf: LineOf;
  readonly #changed = new Map<unknown, Row>();
  #loads: Loads = {};

  constructor(table: Present, rows: Row[], lineOf: LineOf) {
    this.line = new Past(table, undefined, 0, this.#loads);
    this.#table = table;
    this.#lineOf = lineOf;
    for (const row of rows) this.note(row);
  }

  note(row: Row): void {
    // The next update may never come, so a key that came and went since the last is let go now.
    if (row.isForgotten && !find(this.line.cells, row)) this.#changed.delete(row.id);
    else this.#changed.set(row.id, row);
  }

  update(): boolean {
    const before = this.line.cells;
    let { cells, count } = this.line;
    let differs = false;
    for (const row of this.#changed.values()) {
      const { id, hash, item } = row;
      const old = find(cells, row)?.line;
      const line = this.#lineOf(row, this.line.key);
      const cell = { id, hash, item, line };
      if (line.isLoad && isAbsent(old) && !isAbsent(line)) {
        const load: Load = { cell };
        this.#loads = this.#loads.next = load;
        amendments.count++;
      } else if (!isSame(old, line)) differs = true;
      else if (!old?.isOpen) continue;
      const isGone = line.value === UNSET && !line.isOpen;
      count += (isGone ? 0 : 1) - (old ? 1 : 0);
      cells = put(cells, row, isGone ? undefined : cell);
    }
    this.#changed.clear();
    if (cells !== before) this.line = new Past(this.#table, cells, count, this.#loads);
    return differs;
  }

  restore(line: Line, put: Put): boolean {
    if (!(line instanceof Past && line.table === this.#table)) return false;
    const absent = { key: line.key, value: UNSET };
    const { cells } = this.line;
    // From here on it shares its branches with that line, so the next move too costs only its own changes.
    this.line = line;
    for (const [from, to] of differences(cells, line.cells)) {
      if (!isSame(from?.line, to?.line)) {
        put(this.#table.row((from ?? to)!.item), to?.line ?? absent);
      }
    }
    return true;
  }
}

function isAbsent(line: Line | undefined): boolean {
  return !line || line.value === UNSET;
}

function isSame(a: Line | undefined, b: Line | undefined): boolean {
  const value = a ? a.value : UNSET;
  return Object.is(value, b ? b.value : UNSET) && (value === UNSET || a!.place === b!.place);
}
