import { UNSET } from "../graph/fact.ts";
import type { Line, LineOf, Section } from "../graph/ledger.ts";
import { refuseWrite } from "./frozen_map.ts";
import { hashOfId, idOf } from "./key.ts";
import type { Row } from "./row.ts";
import { compare, find, type Leaf, leavesOf, put, type Trie } from "./trie.ts";
import { type Entries, View } from "./view.ts";

/** One entry at one moment. */
interface Cell extends Leaf {
  readonly item: unknown;
  readonly line: Line;
}

/** What the past needs of the table. */
interface Present extends Entries {
  readonly key: string;
  row(key: unknown): Row;
}

/** A table at one moment. Its Map is made only if someone asks for it. */
class Past implements Line, Entries {
  readonly key: string;
  readonly cells: Trie<Cell>;
  readonly #table: Present;

  constructor(table: Present, cells: Trie<Cell>) {
    this.key = table.key;
    this.cells = cells;
    this.#table = table;
  }

  get value(): unknown {
    return new Map(this.#list().map(({ item, stored }) => [item, stored]));
  }

  view(): unknown {
    return new View(this);
  }

  compareWith(now: Line, visit: (fact: Row, line: Line) => void): boolean {
    if (!(now instanceof Past && now.#table === this.#table)) return false;
    compare(now.cells, this.cells, (from, to) => {
      const row = this.#table.row((from ?? to)!.item);
      visit(row, to?.line ?? { key: this.key, value: UNSET });
      row.release();
    });
    return true;
  }

  readEntry(key: unknown): unknown {
    this.#table.readEntry(key);
    const id = idOf(key);
    const cell = find(this.cells, { id, hash: hashOfId(id) });
    return cell ? cell.line.value : UNSET;
  }

  readSize(): number {
    this.#table.readSize();
    return leavesOf(this.cells).filter(({ line }) => line.value !== UNSET).length;
  }

  readEntries(values: boolean): { item: unknown; stored: unknown }[] {
    Array.from(this.#table.readEntries(values));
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

  constructor(table: Present, rows: Row[], lineOf: LineOf) {
    this.line = new Past(table, undefined);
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
    let { cells } = this.line;
    let differs = false;
    for (const row of this.#changed.values()) {
      const { id, hash, item } = row;
      const old = find(cells, row)?.line;
      const line = this.#lineOf(row, this.line.key);
      const isAbsent = line.value === UNSET;
      const isSame = Object.is(old ? old.value : UNSET, line.value) &&
        (isAbsent || old!.place === line.place);
      if (isSame && !old?.isOpen) continue;
      differs ||= !isSame;
      cells = put(cells, row, isAbsent && !line.isOpen ? undefined : { id, hash, item, line });
    }
    this.#changed.clear();
    if (cells !== this.line.cells) this.line = new Past(this.#table, cells);
    return differs;
  }
}
