import { admitFacts, applyFacts, type Runtime } from "../../store/mod.ts";
import { hasRows } from "../../collection/mod.ts";
import { messageOf } from "../../error.ts";
import {
  asSomeoneElse,
  Fact,
  review,
  settledValue,
  store,
  UNSET,
  valueKey,
} from "../../graph/mod.ts";
import { timeOf } from "../../codec/mod.ts";
import { isQueryTable } from "../../query/internal.ts";
import { attempt } from "./archive.ts";
import { changesBetween, type Entries } from "./entries.ts";
import { isIncluded, type Settings } from "./options.ts";
import { type Fields, type Line, lineOf, valueOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { WriteMarker } from "./write_marker.ts";

/** The facts of one system that are loaded and saved, and which of them have changed. */
export class KeptFacts {
  /** The changes that storage does not have yet. An empty line removes its fact. */
  readonly pending = new Map<string, Line>();
  /** For a collection's pending line, the entries that are meant. Without these, all of it is. */
  readonly pendingEntries = new Map<string, Set<string>>();
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  /** Each fact's value when it was last loaded or collected. */
  readonly #seen = new Map<Fact, unknown>();
  #isApplying = false;
  #marker: WriteMarker | undefined = new WriteMarker();
  /** The writes to collections during the load. Each counts unless its `flag` is undone with it. */
  #early: { fact: Fact; name: string | undefined; flag: Fact }[] = [];

  constructor(runtime: Runtime, settings: Settings, reporter: Reporter) {
    this.#runtime = runtime;
    this.#settings = settings;
    this.#reporter = reporter;
  }

  /** Starts to follow the facts of a module that has just been initialised, and gives them. */
  follow(namespace: string): Fact[] {
    // A predecessor under the same name may have left changes.
    for (const fact of this.#seen.keys()) if (!this.#isCurrent(fact)) this.#collect(fact);
    const facts = [...this.#runtime.instance(namespace).factsByName.values()]
      .filter((fact) => isIncluded(this.#settings, fact.key));
    for (const fact of facts) {
      this.#seen.set(fact, fact.stored);
      if (!hasRows(fact)) this.#marker?.mark(fact);
      else if (this.#marker) {
        fact.onWrite = (row) => this.#noteEarly(fact, row && valueKey(row.item));
      }
    }
    return facts;
  }

  get all(): Fact[] {
    return [...this.#seen.keys()];
  }

  hasChanged(fact: Fact): boolean {
    // To look at the whole collection for each of its rows would cost too much.
    if (fact.parent) return this.#seen.has(fact.parent) && !this.#isApplying;
    return this.#seen.has(fact) && !Object.is(settledValue(fact), this.#seen.get(fact));
  }

  /** Brings `pending` up to date. It looks at every fact, since a write can become a claim later. */
  collect(): void {
    review();
    for (const fact of this.#seen.keys()) this.#collect(fact);
  }

  /** Ends the time in which a write that changes nothing counts. Gives the facts not written in it. */
  endLoad(): Fact[] {
    const unwritten = this.all.filter((fact) => !this.#isMarked(fact));
    this.collect();
    for (const { fact, name, flag } of this.#early.splice(0)) {
      if (flag.stored === UNSET) continue;
      if (!this.pending.has(fact.key)) this.#makePending(fact, []);
      if (name === undefined) this.pendingEntries.delete(fact.key);
      else this.pendingEntries.get(fact.key)?.add(name);
    }
    for (const fact of this.all.filter(hasRows)) fact.onWrite = undefined;
    this.#marker?.undo();
    this.#marker = undefined;
    return unwritten;
  }

  /** The values as of the last `collect`. */
  values(): Fields {
    const set = [...this.#seen].filter(([, value]) => value !== UNSET);
    return Object.fromEntries(set.map(([fact, value]) => [fact.key, value]));
  }

  /** A fact's line as of the last `collect`. Gives nothing, and reports, if it cannot be stored. */
  lineOf(fact: Fact): Line | undefined {
    const value = this.#seen.get(fact);
    try {
      const line = value === UNSET ? "" : lineOf(fact.key, value);
      this.#reporter.resolved(fact.key);
      return line;
    } catch (error) {
      const message = `"${fact.key}" is not saved. ${messageOf(error)}. Change or exclude it`;
      this.#reporter.reportOnce("NOT_SERIALIZABLE", message, undefined, fact.key);
    }
  }

  /** Sets facts to what storage has, in one batch that does not count as a change. */
  apply(values: Map<Fact, unknown>): void {
    const current = [...values].filter(([fact]) => this.#isCurrent(fact));
    if (current.length === 0 || this.#runtime.isDestroyed) return;
    const facts = Object.fromEntries(current.map(([fact, value]) => [fact.key, value]));
    asSomeoneElse(() => {
      this.#isApplying = true;
      for (const [fact, value] of current) {
        if (isQueryTable(fact)) {
          for (const [item, row] of value === UNSET ? [] : value as Entries) fact.put(item, row);
        } else if (hasRows(fact)) fact.merge(value);
        this.#seen.set(fact, hasRows(fact) ? settledValue(fact) : value);
      }
      this.#isApplying = false;
      const plain = current.filter(([fact]) => !hasRows(fact));
      applyFacts(this.#runtime, Object.fromEntries(plain.map(([{ key }, value]) => [key, value])));
    });
    this.#reporter.tell("onRestore", facts);
  }

  #collect(fact: Fact): void {
    if (this.hasChanged(fact) || this.#isMarked(fact)) {
      const [before, now] = [this.#seen.get(fact), settledValue(fact)];
      this.#seen.set(fact, now);
      const names = hasRows(fact) && changesBetween(before as Entries, now as Entries);
      if (names !== undefined) this.#makePending(fact, names);
    }
    if (!this.#isCurrent(fact)) this.#seen.delete(fact);
  }

  #makePending(fact: Fact, names: string[] | false): void {
    const { key } = fact;
    const entries = this.pendingEntries;
    if (names && !this.pending.has(key) && !entries.has(key)) entries.set(key, new Set());
    for (const name of names || []) entries.get(key)?.add(name);
    const line = this.lineOf(fact);
    if (line !== undefined) this.pending.set(key, line);
  }

  #isMarked(fact: Fact): boolean {
    return !hasRows(fact) && !!this.#marker?.isWritten(fact);
  }

  #noteEarly(fact: Fact, name: string | undefined): void {
    const flag = new Fact(fact.key, fact.index, fact.fits, undefined, []);
    store(flag, true);
    this.#early.push({ fact, name, flag });
  }

  #isCurrent(fact: Fact): boolean {
    return this.#runtime.facts.get(fact.key) === fact;
  }
}

/** The value of a line, if it fits the fact. Throws the reason if it does not. */
export function valueFor(runtime: Runtime, fact: Fact, line: Line): unknown {
  const [value] = Object.values(admitFacts(runtime, { [fact.key]: valueOf(line) }));
  const problem = fact.fits(value);
  if (problem === undefined) return value;
  // This is what `JSON.stringify`, and so every other library, makes of a Date.
  const date = new Date(timeOf(value));
  if (!isNaN(+date) && fact.fits(date) === undefined) return date;
  throw new Error(problem);
}

/** The entries of a collection's line that fit it. One that does not is no reason to lose the rest. */
export function fittingEntries(runtime: Runtime, fact: Fact, line: Line): Entries | undefined {
  const stored = attempt(() => valueOf(line));
  if (!(stored instanceof Map)) return;
  const admit = (entry: [unknown, unknown]) =>
    Object.values(admitFacts(runtime, { [fact.key]: new Map([entry]) }))[0] as Entries;
  return new Map(
    [...stored].map(admit).filter((one) => fact.fits(one) === undefined).flatMap((one) => [...one]),
  );
}
