import { messageOf } from "../../error.ts";
import { type Fact, UNSET } from "../../graph/fact.ts";
import { settledValue } from "../../graph/journal.ts";
import { timeOf } from "../../history/iso_time.ts";
import { review } from "../../reconcile/changes/review.ts";
import type { Runtime } from "../../system/runtime.ts";
import { isIncluded, type Settings } from "./options.ts";
import { type Fields, type Line, lineOf, valueOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { WriteMarker } from "./write_marker.ts";

/** The facts of one system that are loaded and saved, and which of them have changed. */
export class KeptFacts {
  /** The changes that storage does not have yet. An empty line removes its fact. */
  readonly pending = new Map<string, Line>();
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  /** Each fact's value when it was last loaded or collected. */
  readonly #seen = new Map<Fact, unknown>();
  #marker: WriteMarker | undefined = new WriteMarker();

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
      this.#marker?.mark(fact);
    }
    return facts;
  }

  get all(): Fact[] {
    return [...this.#seen.keys()];
  }

  hasChanged(fact: Fact): boolean {
    return this.#seen.has(fact) && !Object.is(settledValue(fact), this.#seen.get(fact));
  }

  /** Brings `pending` up to date. It looks at every fact, since a write can become a claim later. */
  collect(): void {
    review();
    for (const fact of this.#seen.keys()) this.#collect(fact);
  }

  /** Ends the time in which a write that changes nothing counts. Gives the facts not written in it. */
  endLoad(): Fact[] {
    const unwritten = this.all.filter((fact) => !this.#marker?.isWritten(fact));
    this.collect();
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
    for (const [fact, value] of current) this.#seen.set(fact, value);
    this.#runtime.applyFacts(facts);
    this.#reporter.tell("onRestore", facts);
  }

  #collect(fact: Fact): void {
    if (this.hasChanged(fact) || this.#marker?.isWritten(fact)) {
      this.#seen.set(fact, settledValue(fact));
      const line = this.lineOf(fact);
      if (line !== undefined) this.pending.set(fact.key, line);
    }
    if (!this.#isCurrent(fact)) this.#seen.delete(fact);
  }

  #isCurrent(fact: Fact): boolean {
    return this.#runtime.facts.get(fact.key) === fact;
  }
}

/** The value of a line, if it fits the fact. Throws the reason if it does not. */
export function valueFor(runtime: Runtime, fact: Fact, line: Line): unknown {
  const [value] = Object.values(runtime.admit({ [fact.key]: valueOf(line) }));
  const problem = fact.fits(value);
  if (problem === undefined) return value;
  // This is what `JSON.stringify`, and so every other library, makes of a Date.
  const date = new Date(timeOf(value));
  if (!isNaN(+date) && fact.fits(date) === undefined) return date;
  throw new Error(problem);
}
