import { messageOf, SetpointError } from "../../error.ts";
import type { Runtime } from "../../store/mod.ts";
import { Asides } from "./asides.ts";
import { readForeign, splitModules } from "./foreign.ts";
import {
  afterReset,
  ALL,
  generationOf,
  GENERATIONS,
  type Generations,
  hasResetSince,
  isResetSince,
  latestOf,
  lineOfGenerations,
  parseGenerations,
  type Reset,
} from "./generations.ts";
import { migrateRecord } from "./migrate.ts";
import type { Settings } from "./options.ts";
import { type Line, parseRecord, recordOf, type StoredRecord, textOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { parseRow, ROW_PREFIX, type RowChanges, type StoredRow } from "./row.ts";
import type { Steps } from "./steps.ts";
import { RECORD, type ScopedStorage } from "./storage.ts";

/**
 * What storage holds, as of the last read or write, without what resets have made void. Only this
 * class knows whether rows have keys of their own or stand in the record.
 */
export class SavedData {
  /** The plain facts and collections. */
  record: StoredRecord;
  readonly rows: Map<string, StoredRow> = new Map();
  /** The rows that reads have found changed or gone. Whoever takes them in empties the set. */
  readonly changedRows: Set<string> = new Set();
  readonly asides: Asides;
  generations: Generations = new Map();
  /** The store's resets, which take effect at the next read, when storage's generations are known. */
  readonly dueResets: Reset[] = [];
  /** The rows that the next read fetches. */
  readonly rowsToRead: Set<string> = new Set();
  /** Whether the next read looks for rows that it has not heard of. */
  shouldList = true;
  /** Whether the record has to be written even if no fact changes. */
  isOutdated = false;
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #storage: ScopedStorage;
  /** The text of the record. It is `undefined` before the first read. */
  #text: string | undefined;
  /** The generations that the record was written in. */
  #recordGenerations: Generations = new Map();
  /** The generations' own key. Only resets write it, so a late save cannot cover them there. */
  #generationsLine = "";
  /** The keys of void rows that storage still has. */
  readonly #voidRows = new Set<string>();
  #hasVoidAsides = false;
  #shouldReadAll = false;
  readonly #written = new Set<string>();
  readonly #removedLines = new Map<string, Line>();
  /** The rows that stand in the record since a time when the storage could not list keys. */
  readonly #rowsToMove: RowChanges = new Map();

  constructor(runtime: Runtime, settings: Settings, reporter: Reporter, storage: ScopedStorage) {
    this.#runtime = runtime;
    this.#settings = settings;
    this.#reporter = reporter;
    this.#storage = storage;
    this.asides = new Asides(storage, reporter);
    this.record = recordOf(settings.version);
  }

  /** Whether storage has what it should not, even if nothing changes. */
  get needsCleaning(): boolean {
    return this.isOutdated || this.#voidRows.size > 0;
  }

  get needsWriting(): boolean {
    return this.needsCleaning || this.asides.due.size > 0;
  }

  /** Has the next read fetch every row, also those that a read under way is about to bring. */
  readAllNext(): void {
    this.shouldList = true;
    this.#shouldReadAll = true;
  }

  /** Takes a line out of the record, and out of any later one in which it is the same. */
  removeLine(key: string): void {
    this.#removedLines.set(key, this.record.lines.get(key)!);
    this.record.lines.delete(key);
    this.isOutdated = true;
  }

  /** Whether a row is of the present version and generation. */
  isCurrent(row: StoredRow): boolean {
    return row.version === this.#settings.version && !this.#isVoid(row);
  }

  /**
   * Reads storage, and gives the generations as they would be without other tabs' resets. `heard`
   * are those of records that other tabs wrote, and that a later save may have covered.
   */
  *read(heard: Generations[]): Steps<Generations> {
    const { canList } = this.#storage;
    yield* this.readRows();
    const [text, line = ""] = yield* this.#storage.read(canList ? [RECORD, GENERATIONS] : [RECORD]);
    // Removing the plugin's key clears everything, so the rows that are left belong to nobody.
    const isRemoved = !text && this.#text !== "";
    if (isRemoved && this.#text) {
      this.shouldList = true;
      yield* this.readRows();
    }
    if (canList ? this.#generationsLine && !line : isRemoved) this.generations = new Map();
    this.#generationsLine = line;
    if (text !== this.#text) this.#takeRecord(text);

    let stored = latestOf(this.#recordGenerations, parseGenerations(line));
    if (text) stored = heard.reduce(latestOf, stored);
    const before = this.generations;
    let own = before;
    for (const reset of this.dueResets.splice(0)) {
      own = afterReset(own, reset, latestOf(own, stored));
      if (reset.name === ALL) this.#dropAsides();
      this.isOutdated ||= hasResetSince(stored, own);
    }
    this.generations = latestOf(own, stored);
    this.#dropVoidLines();
    const isAllInDoubt = isRemoved || hasResetSince(before, this.generations);
    for (const name of isAllInDoubt ? this.rows.keys() : this.changedRows) {
      const row = this.rows.get(name);
      if (row && (isRemoved || this.#isVoid(row))) this.#dropRow(name);
    }
    return own;
  }

  /** Fetches the rows that are due, if they have keys of their own. */
  *readRows(): Steps {
    const names = new Set([...this.rowsToRead, ...this.#shouldReadAll ? this.rows.keys() : []]);
    const { shouldList } = this;
    this.rowsToRead.clear();
    this.shouldList = false;
    this.#shouldReadAll = false;
    if (!this.#storage.canList) return;
    try {
      for (const name of shouldList ? yield* this.#storage.list() : []) {
        if (name.startsWith(ROW_PREFIX) && !this.rows.has(name)) names.add(name);
      }
      const lines = yield* this.#storage.read([...names]);
      [...names].forEach((name, index) => this.#takeRow(name, lines[index]));
    } catch (error) {
      this.readAllNext();
      throw error;
    }
  }

  splitModules(): void {
    splitModules(this.#runtime, this.record, this.#settings.types);
  }

  /** Brings what was read up to `version`. Throws if it must not be overwritten. */
  *upgrade(): Steps {
    const { version, migrate } = this.#settings;
    this.splitModules();
    if (this.record.version === version) return;
    const older = [...this.rows].filter(([, row]) => row.version < version);
    const rows = older.map(([, row]) => row);
    this.record = yield* migrateRecord(
      this.#runtime,
      this.#settings,
      this.asides,
      this.record,
      rows,
    );
    for (const [name] of older) this.#dropRow(name);
    // Storing the result at once means that `migrate` runs once, and so may make ids.
    this.isOutdated ||= !!migrate || older.length > 0;
  }

  /** Stores a record and changes of rows. */
  *write(record: StoredRecord, changes: RowChanges): Steps {
    const { canList } = this.#storage;
    const { generations } = this;
    const generationsLine = lineOfGenerations(generations);
    const inRecord = canList ? [] : this.rows;
    const rows = new Map([...inRecord, ...this.#rowsToMove, ...changes]);
    /** What goes under keys of its own, in the order in which it should land. */
    const texts = new Map<string, string>();
    const lines = new Map(record.lines);
    for (const [name, row] of rows) {
      if (canList) texts.set(name, row?.line ?? "");
      else if (row) lines.set(name, row.line);
    }
    if (generations.size > 0) lines.set(GENERATIONS, generationsLine);
    if (canList && hasResetSince(parseGenerations(this.#generationsLine), generations)) {
      texts.set(GENERATIONS, generationsLine);
    }
    const isSame = canList && record === this.record && !this.isOutdated && this.#text;
    const text = isSame || textOf({ ...record, lines });
    if (text !== this.#text) texts.set(RECORD, text);
    yield* this.#storage.write([...texts]);

    for (const name of [...texts.keys(), ...changes.keys()]) this.#written.add(name);
    for (const [name, row] of changes) {
      this.#voidRows.delete(name);
      if (row) this.rows.set(name, row);
      else this.rows.delete(name);
    }
    this.#rowsToMove.clear();
    this.#generationsLine = texts.get(GENERATIONS) ?? this.#generationsLine;
    this.#recordGenerations = generations;
    this.#text = text;
    this.record = record;
    this.isOutdated = false;
  }

  /** The rows that have been written since the last call. Gives nothing if nothing has been. */
  takeWritten(): string[] | undefined {
    if (this.#written.size === 0) return;
    const rows = [...this.#written].filter((name) => name.startsWith(ROW_PREFIX));
    this.#written.clear();
    return rows;
  }

  /** Removes the rows and the copies that resets and migrations have left behind. */
  *removeVoid(): Steps {
    yield* this.#storage.write([...this.#voidRows].map((name) => [name, ""]));
    for (const name of this.#voidRows) this.#written.add(name);
    this.#voidRows.clear();
    if (this.#hasVoidAsides) yield* this.asides.clear();
    this.#hasVoidAsides = false;
  }

  #isVoid(row: StoredRow): boolean {
    return row.generation < generationOf(this.generations, row.fact) ||
      row.version < this.record.version;
  }

  #takeRecord(text: string): void {
    const record = this.#parse(text);
    const { lines } = record;
    this.record = record;
    this.#text = text;
    this.#recordGenerations = parseGenerations(lines.get(GENERATIONS));
    lines.delete(GENERATIONS);
    const { canList } = this.#storage;
    for (const name of canList ? [] : this.rows.keys()) {
      if (!lines.has(name)) this.#takeRow(name, "");
    }
    for (const [name, line] of lines) {
      if (this.#removedLines.get(name) === line) this.removeLine(name);
      if (!name.startsWith(ROW_PREFIX)) continue;
      lines.delete(name);
      this.#takeRow(name, line);
      if (!canList) continue;
      this.#rowsToMove.set(name, this.rows.get(name));
      this.isOutdated = true;
    }
  }

  #parse(text: string): StoredRecord {
    try {
      if (text) return parseRecord(text, (json) => readForeign(this.#runtime, json));
    } catch (error) {
      if (error instanceof SetpointError) throw error;
      this.isOutdated = true;
      this.#reporter.report(
        "CORRUPT_STORAGE",
        `cannot load: ${messageOf(error)}. The text is kept under "${this.asides.add(text)}"`,
      );
    }
    return recordOf(this.#settings.version);
  }

  #takeRow(name: string, line: Line): void {
    this.#voidRows.delete(name);
    if (line === (this.rows.get(name)?.line ?? "")) return;
    this.changedRows.add(name);
    this.rows.delete(name);
    try {
      if (line) this.rows.set(name, parseRow(line));
    } catch (error) {
      // It stays where it is until the next reset.
      this.rows.set(name, { line, fact: "", version: Infinity, generation: Infinity });
      this.#reporter.badRow(name, error);
    }
  }

  #dropRow(name: string): void {
    this.rows.delete(name);
    this.#rowsToMove.delete(name);
    this.changedRows.add(name);
    if (this.#storage.canList) this.#voidRows.add(name);
    else this.isOutdated = true;
  }

  #dropVoidLines(): void {
    const { record, generations } = this;
    const written = this.#recordGenerations;
    if (!hasResetSince(written, generations)) return;
    for (const key of record.lines.keys()) {
      if (isResetSince(written, generations, key)) record.lines.delete(key);
    }
    if (isResetSince(written, generations, ALL)) {
      record.changedAt.clear();
      record.keys = undefined;
      // Nothing is left for `migrate`, which may be what failed.
      if (record.lines.size === 0) {
        record.version = Math.max(record.version, this.#settings.version);
      }
    }
    this.#recordGenerations = generations;
    // A record that was removed is written again only when there is something to save.
    this.isOutdated ||= !!this.#text;
  }

  #dropAsides(): void {
    this.asides.due.clear();
    this.#hasVoidAsides = true;
    for (const [name, row] of this.rows) if (!row.fact) this.#dropRow(name);
  }
}
