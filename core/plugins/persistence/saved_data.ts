import { messageOf, type SetpointError } from "../../error.ts";
import type { Runtime } from "../../store/mod.ts";
import { type Asides, createAsides } from "./asides.ts";
import { readForeign } from "./foreign.ts";
import {
  afterReset,
  ALL,
  generationOf,
  type Generations,
  hasResetSince,
  isResetSince,
  latestOf,
  type Reset,
} from "./generations.ts";
import type { Settings } from "./options.ts";
import {
  GENERATIONS,
  type Line,
  lineOfTimes,
  parseRecord,
  recordOf,
  type StoredRecord,
  textOf,
  timesIn,
} from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { isRowName, parseRow, type RowChanges, type StoredRow } from "./row.ts";
import { attempt, type Steps } from "./steps.ts";
import { RECORD, type ScopedStorage } from "./storage.ts";

/**
 * Copies of the generations, for a storage that can list keys. Only a store's reset writes the first,
 * and only a query's or a mutation's the second. So a late write of another kind cannot cover them.
 */
const STORE_RESETS = GENERATIONS;
const TABLE_RESETS = `${GENERATIONS}:rows`;

/**
 * Without Web Locks, a store's reset can still cover another's. So each also leaves a copy under
 * this prefix and its generation, which a tab finds when it lists the keys.
 */
const DATED_RESET = `${GENERATIONS}@`;

/** Changes a copy of the record that is about to be written. */
export type Edit = (record: StoredRecord) => void;

/**
 * What storage holds, as of the last read or write, without what resets have made void. Only this
 * part knows whether rows have keys of their own or stand in the record.
 */
export interface SavedData {
  record: StoredRecord;
  readonly rows: Map<string, StoredRow>;
  /** The rows that reads have found changed or gone. Whoever takes them in empties the set. */
  readonly changedRows: Set<string>;
  /** The rows that the next read fetches. */
  readonly rowsToRead: Set<string>;
  /** Whether the next read looks for rows that have come or gone. */
  shouldList: boolean;
  /** The store's resets, which take effect at the next read, when storage's generations are known. */
  readonly dueResets: Reset[];
  /** Whether the record has to be written even if no fact changes. */
  isOutdated?: boolean;
  /** The keys that resets and migrations have made void, and that storage still has. */
  readonly voidKeys: Set<string>;
  /** The names that have been written. Whoever tells other tabs of them empties the set. */
  readonly written: Set<string>;
  /** Facts' lines that have been turned into rows, and are dropped from any record that has them. */
  readonly splitLines: Map<string, Line>;
  readonly asides: Asides;
  /**
   * Reads storage, and gives the generations as they would be without other tabs' resets. `heard`
   * are records that other tabs wrote, and that a later save may have covered.
   */
  read(heard: StoredRecord[]): Steps<Generations>;
  /** Has the next read fetch every row, also those that a read under way is about to bring. */
  readAllNext(): void;
  /** Reads only the rows that have come or gone, and gives their names. */
  relistRows(): Steps<string[]>;
  /** Stores changes of rows, and of the record. */
  write(changes: RowChanges, edit?: Edit): Steps;
  removeVoid(): Steps;
  /** Has a row count as gone, and removed by the next save. */
  dropRow(name: string): void;
}

export function createSavedData(
  runtime: Runtime,
  settings: Settings,
  reporter: Reporter,
  storage: ScopedStorage,
): SavedData {
  const { canList } = storage;
  const rows = new Map<string, StoredRow>();
  const changedRows = new Set<string>();
  const rowsToRead = new Set<string>();
  const voidKeys = new Set<string>();
  const dueResetKeys = new Set<string>();
  const asides = createAsides(storage, reporter);
  /** The text of the record. It is `undefined` before the first read. */
  let recordText: string | undefined;
  let datedKeys: string[] = [];
  let shouldReadAll = false;
  let hadResetKeys = false;
  let hasVoidAsides = false;

  const saved: SavedData = {
    record: recordOf(settings.version),
    rows,
    changedRows,
    rowsToRead,
    shouldList: true,
    dueResets: [],
    voidKeys,
    written: new Set(),
    splitLines: new Map(),
    asides,
    read,
    readAllNext() {
      saved.shouldList = true;
      shouldReadAll = true;
    },
    relistRows,
    write,
    removeVoid,
    dropRow,
  };

  function* read(heard: StoredRecord[]): Steps<Generations> {
    const before = saved.record.generations;
    // Rows come first, so that none is of a generation which this tab has not heard of.
    const rowTexts = yield* fetchRows();
    const resetKeys = canList ? [STORE_RESETS, TABLE_RESETS, ...datedKeys] : [];
    const [text, ...resetTexts] = yield* storage.read([RECORD, ...resetKeys]);
    // Removing the plugin's key clears everything, so the rows that are left belong to nobody.
    const isRemoved = !text && recordText !== "";
    if (isRemoved && recordText) yield* relistRows();
    if (text !== recordText) takeRecord(text, rowTexts);
    takeRows(rowTexts);

    const hasResetKeys = resetTexts.some(Boolean);
    const isCleared = !hasResetKeys && (hadResetKeys || isRemoved);
    hadResetKeys = hasResetKeys;
    const stored = [
      ...resetTexts.map((text) => timesIn(attempt(() => JSON.parse(text)))),
      ...text ? heard.map(({ generations }) => generations) : [],
    ].reduce(latestOf, saved.record.generations);
    const own = saved.dueResets.splice(0).reduce(
      (own, reset) => takeReset(own, reset, stored),
      isCleared ? new Map() : before,
    );
    const generations = latestOf(own, stored);
    for (const name of isRemoved ? rows.keys() : []) dropRow(name);
    dropVoidRows(hasResetSince(before, generations) ? rows.keys() : changedRows, generations);
    dropVoidFacts(generations);
    return own;
  }

  function* relistRows(): Steps<string[]> {
    saved.shouldList = true;
    const texts = yield* fetchRows();
    takeRows(texts);
    dropVoidRows(changedRows, saved.record.generations);
    return [...texts.keys()];
  }

  /** Gives the text under the keys of the rows that are due. */
  function* fetchRows(): Steps<Map<string, string>> {
    const names = new Set([...rowsToRead, ...shouldReadAll ? rows.keys() : []]);
    const { shouldList } = saved;
    rowsToRead.clear();
    saved.shouldList = false;
    shouldReadAll = false;
    if (!canList) return new Map();
    if (shouldList) {
      const all = yield* storage.list("$");
      datedKeys = all.filter((name) => name.startsWith(DATED_RESET));
      const listed = new Set(all.filter(isRowName));
      for (const name of [...listed, ...rows.keys()]) {
        if (listed.has(name) !== rows.has(name)) names.add(name);
      }
    }
    const texts = yield* storage.read([...names]);
    return new Map([...names].map((name, index) => [name, texts[index]]));
  }

  /** Adds to `rowTexts` the rows that stand in the new record, or stood in the old one. */
  function takeRecord(text: string, rowTexts: Map<string, string>): void {
    const record = parse(text);
    for (const name of [...saved.record.lines.keys(), ...record.lines.keys()]) {
      if (isRowName(name) && !rowTexts.has(name)) rowTexts.set(name, "");
    }
    for (const [key, line] of saved.splitLines) {
      if (record.lines.get(key) !== line) continue;
      record.lines.delete(key);
      saved.isOutdated = true;
    }
    saved.record = record;
    recordText = text;
  }

  function parse(text: string): StoredRecord {
    try {
      if (text) return parseRecord(text, (json) => readForeign(runtime, json));
    } catch (error) {
      if ((error as SetpointError).code === "NEWER_FORMAT") throw error;
      saved.isOutdated = true;
      reporter.report(
        "CORRUPT_STORAGE",
        `cannot load: ${messageOf(error)}. The text is kept under "${asides.add(text)}"`,
      );
    }
    return recordOf(settings.version);
  }

  function takeRows(texts: Map<string, string>): void {
    for (const [name, text] of texts) {
      const line = text || saved.record.lines.get(name);
      voidKeys.delete(name);
      if (line === rows.get(name)?.line) continue;
      changedRows.add(name);
      rows.delete(name);
      try {
        if (line) rows.set(name, parseRow(line));
      } catch (error) {
        // It stays where it is until the next reset.
        rows.set(name, { line: line!, fact: "", version: Infinity, generation: Infinity });
        reporter.badRow(name, error);
      }
    }
  }

  /** Gives the store's `own` generations after one of its resets. */
  function takeReset(own: Generations, reset: Reset, stored: Generations): Generations {
    const generations = afterReset(own, reset, stored, runtime.clock.now());
    const isOfStore = reset.name === ALL;
    if (hasResetSince(stored, generations)) {
      saved.isOutdated = true;
      dueResetKeys.add(isOfStore ? STORE_RESETS : TABLE_RESETS);
    }
    if (isResetSince(stored, generations, ALL) && isOfStore) {
      dueResetKeys.add(DATED_RESET + generations.get(ALL));
      for (const name of datedKeys) voidKeys.add(name);
    }
    if (isOfStore) {
      asides.due.clear();
      hasVoidAsides = true;
      for (const [name, row] of rows) if (!row.fact) dropRow(name);
    }
    return generations;
  }

  function dropRow(name: string): void {
    rows.delete(name);
    changedRows.add(name);
    if (canList) voidKeys.add(name);
    if (saved.record.lines.delete(name)) saved.isOutdated = true;
  }

  function dropVoidRows(names: Iterable<string>, generations: Generations): void {
    for (const name of names) {
      const row = rows.get(name);
      if (!row) continue;
      const isReset = row.generation < generationOf(generations, row.fact);
      if (isReset || row.version < saved.record.version) dropRow(name);
    }
  }

  /** Brings the record up to those generations. */
  function dropVoidFacts(generations: Generations): void {
    const { record } = saved;
    const { lines, generations: written } = record;
    if (!hasResetSince(written, generations)) return;
    for (const key of lines.keys()) {
      if (!isRowName(key) && isResetSince(written, generations, key)) lines.delete(key);
    }
    if (isResetSince(written, generations, ALL)) {
      record.changedAt.clear();
      record.keys = undefined;
      // Nothing is left for `migrate`, which may be what failed.
      if (lines.size === 0) record.version = Math.max(record.version, settings.version);
    }
    record.generations = generations;
    // A record that was removed is written again only when there is something to save.
    saved.isOutdated ||= !!recordText;
  }

  function* write(changes: RowChanges, edit?: Edit): Steps {
    const old = saved.record;
    const lines = new Map(old.lines);
    const record = { ...old, lines, changedAt: new Map(old.changedAt) };
    edit?.(record);
    /** What goes under keys of its own, in the order in which it should land. */
    const texts = new Map<string, string>();
    for (const [name, row] of changes) {
      if (canList) texts.set(name, row?.line ?? "");
      if (row && !canList) lines.set(name, row.line);
      else lines.delete(name);
    }
    const isSame = canList && !edit && !saved.isOutdated && lines.size === old.lines.size;
    const text = isSame && recordText || textOf(record);
    if (text !== recordText) texts.set(RECORD, text);
    for (const name of canList ? dueResetKeys : []) {
      texts.set(name, lineOfTimes(record.generations));
    }
    yield* storage.write([...texts]);

    for (const name of [...texts.keys(), ...changes.keys()]) saved.written.add(name);
    for (const [name, row] of changes) {
      voidKeys.delete(name);
      if (row) rows.set(name, row);
      else rows.delete(name);
    }
    hadResetKeys ||= canList && dueResetKeys.size > 0;
    dueResetKeys.clear();
    recordText = text;
    saved.record = record;
    saved.isOutdated = false;
  }

  function* removeVoid(): Steps {
    const names = [...voidKeys, ...hasVoidAsides ? yield* asides.list() : []];
    yield* storage.write(names.map((name) => [name, ""]));
    for (const name of voidKeys) saved.written.add(name);
    voidKeys.clear();
    hasVoidAsides = false;
  }

  return saved;
}
