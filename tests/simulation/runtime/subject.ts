import { copyOf } from "./layout.ts";
import { Ledger } from "./ledger.ts";
import { type Facts, KEYS, type Program, type Value } from "./program.ts";
import { describe, type Job, type Run } from "./run.ts";
import { type Author, type Control, Timeline } from "./timeline.ts";
import { partsOf } from "./wants.ts";

/** What a subject needs of the world around it. */
export interface Surroundings {
  readonly program: Program;
  readonly subjects: readonly unknown[];
  readonly clock: { now(): number };
  /** Whether a rollback may write out of sight. */
  readonly hasMutated: boolean;
  readonly log: ((line: string) => void) | undefined;
}

/** One instance of the program's module, and all that has been seen of it. */
export class Subject {
  readonly timeline: Timeline;
  readonly ledger: Ledger;
  readonly runs: Run[] = [];
  /** The latest job for each requirement. */
  readonly jobs = new Map<string, Job>();
  /** The last value that each listener and effect saw, by the index of its reaction. */
  readonly heard: Value[] = [];
  /** Its facts, as the outside reads and writes them. */
  facts!: Record<string, Value>;
  isRemoved = false;
  /** While this is set, whatever changes is the doing of time travel. */
  isTravelling = false;
  readonly #around: Surroundings;
  /** The write that is under way, until it has been seen. */
  #writing: { by: Author; set: Facts } | undefined;

  /** `prefix` is that of its keys: `"host."`, or nothing. */
  constructor(readonly prefix: string, around: Surroundings) {
    this.#around = around;
    this.ledger = new Ledger(around.subjects.length * 100_000);
    this.timeline = new Timeline(partsOf(around.program));
  }

  attach(facts: Record<string, Value>): void {
    this.facts = facts;
    const first: Record<string, Value> = { ...copyOf(facts), isDue: true };
    for (const { name } of this.timeline.constraints) first[name] = false;
    this.timeline.add("outside", first, [], this.#around.clock.now());
  }

  get inFlight(): Run[] {
    return this.runs.filter((run) => run.jobs.some((job) => !job.outcome));
  }

  /** Calls `perform`, which writes `set`, and puts the change down to `by`. */
  write(by: Author, set: Facts, perform: () => void): void {
    if (this.#writing || this.isTravelling || this.#around.hasMutated) this.observe();
    this.#writing = { by, set };
    perform();
    this.observe();
    this.#writing = undefined;
  }

  /** Notes a call of the system's, or a change that is no fact's, before it is made. */
  control(control: Control | undefined, set: Facts = {}): void {
    this.observe();
    this.#add("outside", set, control);
  }

  /** Notes what the open `run` calls want from now on. */
  call(by: Author, names: string[]): void {
    this.observe();
    this.timeline.called = names;
    this.#add(by, {});
  }

  /** Adds what has changed to the timeline. `undone` is a run whose writes may just have gone. */
  observe(undone?: Run): void {
    if (!this.timeline.now) return;
    const known = this.timeline.now.facts;
    if (!known.isDue && this.#around.clock.now() >= (known.dueAt as number)) {
      this.#add("outside", { isDue: true });
    }
    if (this.isRemoved) return;
    const writing = this.#writing;
    let written: Record<string, Value> | undefined;
    let other: Record<string, Value> | undefined;
    for (const key of KEYS) {
      const value = this.facts[key];
      if (value === known[key]) continue;
      const isUndo = undone && this.ledger.hasWritten(undone, key);
      if (writing && key in writing.set && !isUndo) (written ??= {})[key] = value;
      else (other ??= {})[key] = value;
    }
    if (written) {
      this.#writing = undefined;
      this.#add(writing!.by, written);
    }
    if (!other) return;
    if (this.isTravelling) { for (const key in other) this.ledger.adopt(key, other[key]); }
    const mayBeRollback = this.#around.hasMutated && ("a" in other || "b" in other);
    const isUndo = undone && !this.isTravelling && !mayBeRollback &&
      Object.keys(other).every((key) => this.ledger.hasWritten(undone, key) && !writing?.set[key]);
    this.#add(isUndo ? undone : this.isTravelling && !undone ? "outside" : "unknown", other);
  }

  #add(by: Author, set: Facts, control?: Control): void {
    const { timeline } = this;
    const { clock, log } = this.#around;
    const facts: Record<string, Value> = { ...timeline.now.facts, ...set };
    facts.isDue = clock.now() >= (facts.dueAt as number);
    timeline.add(by, facts, Object.keys(set), clock.now(), control);
    if (log && !control) {
      const author = typeof by === "object" ? describe(by) : by;
      const wanted = timeline.now.wanted.join(" ") || "nothing";
      log(`    ${this.prefix}${JSON.stringify(set)} by ${author}, wants ${wanted}`);
    }
  }
}
