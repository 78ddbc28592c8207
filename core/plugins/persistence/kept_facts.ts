import { timeOf } from "../../codec/mod.ts";
import { isTable } from "../../collection/mod.ts";
import {
  checkWrite,
  type Fact,
  review,
  settledValue,
  UNSET,
  writeUnchecked,
} from "../../graph/mod.ts";
import { admitFacts, type Runtime } from "../../store/mod.ts";
import { changesBetween, type Entries, mergeEntries } from "./entries.ts";
import type { Settings } from "./options.ts";
import { type Merge, stamp, withoutOldEntries } from "./races.ts";
import { type Fields, type Line, lineOf, type StoredRecord, valueOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import type { SavedData } from "./saved_data.ts";
import { attempt } from "./steps.ts";
import { WriteMarker } from "./write_marker.ts";

/** A fact's value that storage does not have yet. */
export interface Change {
  /** Empty if the fact is to be removed. */
  readonly line: Line;
  /** For a collection, the entries that are meant. Without these, all of it is. */
  readonly entries?: string[];
}

/** The plain facts and collections of one store that are loaded and saved. */
export class KeptFacts {
  /** By key. A module that has gone may have left some. */
  readonly unsaved: Map<string, Change> = new Map();
  /** Each fact's value when it was last loaded or collected. */
  readonly seen: Map<Fact, unknown> = new Map();
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #saved: SavedData;
  /** The facts that have yet to be given what storage has. */
  readonly #unloaded = new Set<Fact>();
  /** Each line as this store last saved it. While storage has that, nothing needs merging. */
  readonly #lastSaved = new Map<string, Line>();
  #marker: WriteMarker | undefined = new WriteMarker();
  #isApplying = false;

  constructor(runtime: Runtime, settings: Settings, reporter: Reporter, saved: SavedData) {
    this.#runtime = runtime;
    this.#settings = settings;
    this.#reporter = reporter;
    this.#saved = saved;
  }

  /** Starts to follow a fact that has just been given its first value. */
  follow(fact: Fact): void {
    this.seen.set(fact, fact.stored);
    this.#unloaded.add(fact);
    this.#marker?.mark(fact);
  }

  /** Stops following the facts that have been reset, and drops their changes. */
  forget(isReset: (key: string) => boolean): void {
    for (const key of this.unsaved.keys()) if (isReset(key)) this.unsaved.delete(key);
    for (const fact of this.seen.keys()) if (isReset(fact.key)) this.seen.delete(fact);
  }

  /** A reset writes the facts that it keeps, which must not beat their stored values in the load. */
  unwrite(kept: Iterable<Fact>): void {
    for (const fact of kept) if (this.seen.has(fact)) this.#marker?.mark(fact);
  }

  hasChanged(fact: Fact): boolean {
    // To look at the whole collection for each of its rows would cost too much.
    if (fact.parent) return this.seen.has(fact.parent) && !this.#isApplying;
    return this.seen.has(fact) && !Object.is(settledValue(fact), this.seen.get(fact));
  }

  /** Brings `unsaved` up to date. It looks at every fact, since a write can become a claim later. */
  collect(): void {
    review();
    for (const [fact, before] of this.seen) {
      if (this.hasChanged(fact) || this.#marker?.isWritten(fact)) this.#collect(fact, before);
      if (this.#runtime.facts.get(fact.key) !== fact) this.seen.delete(fact);
    }
  }

  /** Ends the time in which a write that changes nothing counts. */
  endLoad(): void {
    this.collect();
    this.#marker?.end();
    this.#marker = undefined;
  }

  /**
   * Gives facts their stored values, and adds those to `restored`: the facts that have had none yet,
   * and those whose lines are not as in the record `before`. Call it inside a batch.
   */
  takeIn(before: StoredRecord, restored: Fields): void {
    const { lines } = this.#saved.record;
    for (const fact of this.seen.keys()) {
      const { key } = fact;
      const line = lines.get(key);
      const change = this.unsaved.get(key);
      const isFirst = this.#unloaded.has(fact);
      // A plain fact's own change wins. One that a removed module has left is for its successor.
      const isOverruled = change && !change.entries &&
        (!isFirst || change.line === this.#lineOf(fact));
      if (
        !isFirst && (isOverruled || line === before.lines.get(key) || line === this.#lineOf(fact))
      ) {
        continue;
      }
      // What is about to be replaced is checked too, so that a misfit is kept aside first.
      if (change && line) this.#decode(fact, line);
      const latest = this.#latestLine(key);
      const value = latest && !isOverruled ? this.#decode(fact, latest) : UNSET;
      if (value === UNSET) continue;
      this.#apply(fact, value);
      restored[key] = value;
    }
    this.#unloaded.clear();
  }

  /** The stored record with these changes. */
  recordWith(changes: [key: string, change: Change][]): StoredRecord {
    const { record } = this.#saved;
    const now = this.#runtime.clock.now();
    const lines = new Map(record.lines);
    const changedAt = withoutOldEntries(record, now);
    for (const [key, { entries = [] }] of changes) {
      const line = this.#latestLine(key);
      if (line === (lines.get(key) ?? "")) continue;
      if (line) lines.set(key, line);
      else lines.delete(key);
      if (this.#settings.syncTabs) stamp(changedAt, key, entries, now);
    }
    // What `init` gave is stored too, as it may be an id. It replaces nothing, and has no time.
    for (const fact of this.seen.keys()) {
      const line = !lines.has(fact.key) && this.#lineOf(fact);
      if (line) lines.set(fact.key, line);
    }
    return { ...record, lines, changedAt };
  }

  noteSaved(changes: [key: string, change: Change][]): void {
    for (const [key, change] of changes) {
      if (this.unsaved.get(key) !== change) continue;
      this.unsaved.delete(key);
      this.#lastSaved.set(key, change.line);
    }
  }

  readonly merge: Merge = (key, base = "", other, entries) => {
    const [from, to] = [base, other].map((line) => this.#entriesIn(key, line));
    if (!from || !to) return other;
    return lineOf(key, mergeEntries(from, to, new Set(entries)), this.#settings.types);
  };

  #collect(fact: Fact, before: unknown): void {
    const now = settledValue(fact);
    const earlier = this.unsaved.get(fact.key);
    this.seen.set(fact, now);
    let entries: string[] | undefined;
    if (isTable(fact)) {
      const changed = changesBetween(before as Entries, now as Entries);
      const written = this.#marker?.entriesWritten(fact) ?? [];
      if (!changed && written.length === 0) return;
      const isWhole = written.includes(undefined) || earlier && !earlier.entries;
      const all = new Set([...earlier?.entries ?? [], ...changed ?? [], ...written as string[]]);
      entries = isWhole ? undefined : [...all];
    }
    const line = this.#lineOf(fact);
    if (line !== undefined) this.unsaved.set(fact.key, { line, entries });
    // Entries that cannot be stored now are still changes when the rest can be.
    else if (entries) this.seen.set(fact, before);
  }

  /** A fact's line as of the last `collect`. Gives nothing, and reports, if it cannot be stored. */
  #lineOf(fact: Fact): Line | undefined {
    const value = this.seen.get(fact);
    if (value === UNSET) return "";
    return this.#reporter.encoding(fact.key, () => lineOf(fact.key, value, this.#settings.types));
  }

  /** A fact's stored line, with what this store has yet to save. */
  #latestLine(key: string): Line | undefined {
    const stored = this.#saved.record.lines.get(key);
    const change = this.unsaved.get(key);
    if (!change?.entries || stored === this.#lastSaved.get(key)) return change?.line ?? stored;
    return this.merge(key, stored, change.line, change.entries);
  }

  /** What a fact can use of a line, or `UNSET`. The rest is reported and kept aside. */
  #decode(fact: Fact, line: Line): unknown {
    try {
      return this.#admit(fact, valueOf(line, this.#settings.types));
    } catch (error) {
      const { asides, record } = this.#saved;
      const rest = isTable(fact) && this.#entriesIn(fact.key, line);
      asides.addFact(fact.key, line, record.version, error, !!rest);
      return rest || UNSET;
    }
  }

  /** A stored value as the fact takes it. Throws the reason if it does not fit. */
  #admit(fact: Fact, stored: unknown): unknown {
    const [value] = Object.values(admitFacts(this.#runtime, { [fact.key]: stored }));
    const problem = fact.fits(value);
    if (problem === undefined) return value;
    // This is what `JSON.stringify`, and so every other library, makes of a Date.
    const date = new Date(timeOf(value));
    if (!isNaN(+date) && fact.fits(date) === undefined) return date;
    throw new Error(problem);
  }

  /** The entries of a collection's line that fit it. One that does not is no reason to lose the rest. */
  #entriesIn(key: string, line: Line): Entries | undefined {
    const fact = this.#runtime.facts.get(key);
    const stored = attempt(() => valueOf(line, this.#settings.types));
    if (!(stored instanceof Map)) return;
    // A module that has gone has left no schema to ask.
    if (!fact) return stored;
    const admit = (entry: [unknown, unknown]) =>
      attempt(() => [...this.#admit(fact, new Map([entry])) as Entries]) ?? [];
    return new Map([...stored].flatMap(admit));
  }

  /** Sets a fact in a way that does not count as a change. */
  #apply(fact: Fact, value: unknown): void {
    this.#lastSaved.delete(fact.key);
    if (isTable(fact)) {
      this.#isApplying = true;
      fact.merge(value);
      this.#isApplying = false;
      this.seen.set(fact, settledValue(fact));
    } else {
      this.seen.set(fact, value);
      checkWrite(fact, value);
      writeUnchecked(fact, value);
    }
  }
}
