/**
 * What `persistencePlugin` does differently for a collection. The code is here so that only a
 * program with a collection carries it. A *line* is the text of one stored value.
 *
 * @module
 */
import { Fact, UNSET, valueKey, writeUnchecked } from "../graph/mod.ts";
import { changesBetween, type EntryMap, mergeEntries } from "./merge_entries.ts";
import type { Table } from "./table.ts";

/** How the plugin reads and writes one fact. */
export interface LineCodec {
  encode(value: unknown): string;
  decode(line: string): unknown;
  /** Returns a stored value as the fact takes it. Throws if the value does not fit. */
  admit(value: unknown): unknown;
}

/** How a fact's value differs from an earlier one. An empty object stands for the whole value. */
export interface Difference {
  /** The entries that differ. */
  readonly entries?: string[];
  /** Returns the `stored` line with those entries as the fact's own `line` has them. */
  mergeInto?(stored: string, line: string): string;
}

/** Finds the changes of one stored fact, and gives the fact its stored values. */
export interface Tracker {
  /** Starts anew, or ends, the time in which a write counts even if it changes nothing. */
  watchWrites(isOn: boolean): void;
  /** Returns how `now` differs from `before`, if at all. That includes an `unsaved` difference. */
  differenceOf(before: unknown, now: unknown, unsaved?: Difference): Difference | undefined;
  /** Sets the fact to a value from storage. */
  apply(value: unknown): void;
  /** Returns the line `base`, with the named `entries` as the line `other` has them. */
  merge?(base: string, other: string, entries: string[]): string;
  /** Returns the entries of a line that fit the fact, if the line holds entries at all. */
  fittingPartOf?(line: string): unknown;
}

/** A write, which counts unless its `flag` has been undone. With no `entry`, it wrote all of them. */
interface WatchedWrite {
  entry: string | undefined;
  flag: Fact;
}

export function trackCollection(table: Table, codec: LineCodec): Tracker {
  let writes: WatchedWrite[] = [];
  /** A line that has nothing from another tab. While storage has it, a save needs no merge. */
  let ownLine: string | undefined;

  function fittingPartOf(line: string): EntryMap | undefined {
    const stored = unlessThrown(() => codec.decode(line));
    if (!(stored instanceof Map)) return;
    const admit = (entry: [unknown, unknown]) =>
      unlessThrown(() => [...codec.admit(new Map([entry])) as EntryMap]) ?? [];
    return new Map([...stored].flatMap(admit));
  }

  function merge(base: string, other: string, entries: string[]): string {
    const [from, to] = [base, other].map(fittingPartOf);
    return from && to ? codec.encode(mergeEntries(from, to, new Set(entries))) : other;
  }

  function differenceIn(entries: string[]): Difference {
    return {
      entries,
      mergeInto(stored, line) {
        const merged = stored === ownLine ? line : merge(stored, line, entries);
        if (merged === line) ownLine = line;
        return merged;
      },
    };
  }

  return {
    merge,
    fittingPartOf,
    watchWrites(isOn) {
      writes = [];
      table.onWrite = !isOn ? undefined : (row) => {
        const flag = new Fact(table.key, table.index, table.fits, undefined, []);
        writeUnchecked(flag, true);
        writes.push({ entry: row && valueKey(row.item), flag });
      };
    },
    differenceOf(before, now, unsaved) {
      const written = writes.filter(({ flag }) => flag.stored !== UNSET).map(({ entry }) => entry);
      const changed = before === now
        ? undefined
        : changesBetween(before as EntryMap, now as EntryMap);
      if (!changed && written.length === 0) return;
      if (written.includes(undefined) || unsaved && !unsaved.entries) return {};
      const entries = [...unsaved?.entries ?? [], ...changed ?? [], ...written as string[]];
      return differenceIn([...new Set(entries)]);
    },
    apply(value) {
      ownLine = undefined;
      table.merge(value);
    },
  };
}

/** The plugin reports a line or an entry that cannot be read, when it loads the collection. */
function unlessThrown<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
