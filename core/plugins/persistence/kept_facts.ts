import { timeOf } from "../../codec/mod.ts";
import { type Difference, isTable, type Tracker } from "../../collection/mod.ts";
import { type Fact, review, settledValue, UNSET } from "../../graph/mod.ts";
import { type AnyField, withSchemaDefaults } from "../../schema/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import type { Settings } from "./options.ts";
import { trackPlainFact } from "./plain_tracker.ts";
import { stamp } from "./races.ts";
import { type Fields, type Line, lineOf, type StoredRecord, valueOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import type { SavedData } from "./saved_data.ts";

/** A fact that is loaded and saved. */
interface Kept {
  readonly tracker: Tracker;
  /** Returns what the fact can use of a line, or `UNSET`. The rest is reported and kept aside. */
  read(line: Line): unknown;
  /** The fact's value when it was last loaded or collected. */
  value: unknown;
  /** The stored line that the fact was last loaded from or saved as. Absent before the load. */
  line?: Line;
}

/** A fact's value that storage does not have yet. */
interface Change extends Difference {
  readonly kept: Kept;
  /** Empty if the fact is to be removed. */
  readonly line: Line;
}

/** The plain facts and collections of one store that are loaded and saved. */
export interface KeptFacts {
  readonly followed: ReadonlyMap<Fact, Kept>;
  /** By key. A module that has gone may have left some. */
  readonly unsaved: Map<string, Change>;
  /** Starts to follow a fact that has just been given its first value. */
  follow(fact: Fact, field: AnyField): Tracker;
  /** Stops following the facts that have been reset, and drops their changes. */
  forget(isReset: (key: string) => boolean): void;
  /** Brings `unsaved` up to date. It looks at every fact, since a write can become a claim later. */
  collect(): void;
  /**
   * Gives their stored values to the facts that have had none yet or, with `shouldSync`, to all
   * whose lines have changed. Adds those values to `restored`. Call it inside a batch.
   */
  takeIn(restored: Fields, shouldSync?: boolean): void;
  /** Puts changes into a record that is about to be written. */
  writeInto(record: StoredRecord, changes: [key: string, change: Change][]): void;
}

export function keepFacts(
  runtime: Runtime,
  { types, syncTabs }: Settings,
  reporter: Reporter,
  saved: SavedData,
): KeptFacts {
  const followed = new Map<Fact, Kept>();
  const unsaved = new Map<string, Change>();

  /** Gives nothing, and reports, if the value cannot be stored. */
  function encodeFact(key: string, value: unknown): Line | undefined {
    return value === UNSET ? "" : reporter.encoding(key, () => lineOf(key, value, types));
  }

  return {
    followed,
    unsaved,

    follow(fact, field) {
      const encode = (value: unknown) => lineOf(fact.key, value, types);
      const decode = (line: Line) => valueOf(line, types);
      const admit = (value: unknown) => fitTo(fact, withSchemaDefaults(field, value));
      const tracker = isTable(fact) ? fact.track({ encode, decode, admit }) : trackPlainFact(fact);
      const read = (line: Line) => {
        try {
          return admit(decode(line));
        } catch (error) {
          const part = tracker.fittingPartOf?.(line);
          saved.asides.addFact(fact.key, line, saved.record.version, error, !!part);
          return part ?? UNSET;
        }
      };
      followed.set(fact, { tracker, read, value: fact.stored });
      return tracker;
    },

    forget(isReset) {
      for (const key of unsaved.keys()) if (isReset(key)) unsaved.delete(key);
      for (const fact of followed.keys()) if (isReset(fact.key)) followed.delete(fact);
    },

    collect() {
      review();
      for (const [fact, kept] of followed) {
        const { key } = fact;
        if (runtime.facts.get(key) !== fact) followed.delete(fact);
        const value = settledValue(fact);
        const difference = kept.tracker.differenceOf(kept.value, value, unsaved.get(key));
        const line = difference && encodeFact(key, value);
        if (line !== undefined) unsaved.set(key, { ...difference, kept, line });
        // Entries that cannot be stored now are still changes when the rest can be.
        if (line !== undefined || !difference?.entries) kept.value = value;
      }
    },

    takeIn(restored, shouldSync) {
      for (const [fact, kept] of followed) {
        const { key } = fact;
        const stored = saved.record.lines.get(key) ?? "";
        const isFirst = kept.line === undefined;
        if (!isFirst && (!shouldSync || stored === kept.line)) continue;
        kept.line = stored;
        const change = unsaved.get(key);
        // What is about to be replaced is checked too, so that a misfit is kept aside first.
        if (change && stored) kept.read(stored);
        // A fact's own change wins. One that a removed module has left is for its successor.
        if (change?.kept === kept && !change.entries) continue;
        const line = change ? lineWith(change, stored) : stored;
        const isNews = line && (isFirst || line !== encodeFact(key, kept.value));
        const value = isNews ? kept.read(line) : UNSET;
        if (value === UNSET) continue;
        if (change) unsaved.set(key, { ...change, line });
        kept.tracker.apply(value);
        kept.value = settledValue(fact);
        restored[key] = value;
      }
    },

    writeInto(record, changes) {
      const { lines } = record;
      for (const [key, change] of changes) {
        const stored = lines.get(key) ?? "";
        const line = lineWith(change, stored);
        if (line === stored) continue;
        lines.set(key, line);
        if (!line) lines.delete(key);
        if (syncTabs) stamp(record, key, change.entries, runtime.clock.now());
      }
      // What `init` gave is stored too, as it may be an id. It replaces nothing, and has no time.
      for (const [{ key }, kept] of followed) {
        const line = !lines.has(key) && encodeFact(key, kept.value);
        if (line) lines.set(key, line);
      }
    },
  };
}

/** A fact's `stored` line with a change. */
function lineWith({ line, mergeInto }: Change, stored: Line): Line {
  return mergeInto?.(stored, line) ?? line;
}

/** Returns a stored value as the fact takes it. Throws the reason if it does not fit. */
function fitTo(fact: Fact, value: unknown): unknown {
  const problem = fact.fits(value);
  if (problem === undefined) return value;
  // This is what `JSON.stringify`, and so every other library, makes of a Date.
  const date = new Date(timeOf(value));
  if (!isNaN(+date) && fact.fits(date) === undefined) return date;
  throw new Error(problem);
}
