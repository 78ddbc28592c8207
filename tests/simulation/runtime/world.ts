import type { SetpointError } from "@setpoint/core";
import { ManualClock } from "../kit/mod.ts";
import type { Constraint, Facts, Program } from "./program.ts";
import type { Attempt } from "./run.ts";
import type { Subject } from "./subject.ts";
import type { Author } from "./timeline.ts";

/** A request that a resolver waits for, whatever its signal says. */
export interface Request {
  readonly attempt: Attempt;
  readonly subject: Subject;
  end(ok: boolean): void;
  /** Has the resolver write, and go on waiting. */
  progress(): void;
}

/** What an async `when` waits for. */
export interface Question {
  readonly subject: Subject;
  readonly constraint: Constraint;
  answer(): void;
}

/** A call of `system.run`. */
export interface Caller {
  readonly subject: Subject;
  readonly name: string;
  readonly controller: AbortController;
  /** What its promise has to do, and what it has done. */
  expected?: "resolves" | "rejects";
  actual?: "resolves" | "rejects";
}

/** How often each part of a program that could cause a loop may act. */
const MISCHIEF = 3;

/** The outside of a system under test. It keeps the time, the server and the errors. */
export class World {
  readonly clock = new ManualClock();
  readonly subjects: Subject[] = [];
  readonly requests: Request[] = [];
  readonly questions: Question[] = [];
  readonly callers: Caller[] = [];
  readonly errors: SetpointError[] = [];
  /** The resolver that each `LATE_WRITE` has named. */
  readonly lateWriters: unknown[] = [];
  /** What failed runs threw. Each has to be reported. */
  readonly failures: unknown[] = [];
  /** How many async `when`s have not had their answer heard for certain. */
  unheard = 0;
  /** How many effects have run and not been cleaned up. */
  effects = 0;
  /** Whether a request that no step answers fails. */
  isDown = false;
  /** Whether resolvers leave flags and lists alone, so that any program can come to rest. */
  isCalm = false;
  /** Whether every question is answered in a microtask. */
  isPrompt = false;
  isRunning = true;
  isDestroyed = false;
  /** Whether a resolver is writing after it has ended. */
  isLingering = false;
  hasMutated = false;
  readonly #spent = new Map<unknown, number>();
  #broken: [error: unknown] | undefined;

  constructor(readonly program: Program, readonly log: ((line: string) => void) | undefined) {}

  get present(): Subject[] {
    return this.subjects.filter(({ isRemoved }) => !isRemoved);
  }

  /** Runs checks where the runtime would catch what they throw, and keeps it for `rethrow`. */
  judge(checks: () => void): void {
    try {
      if (!this.#broken) checks();
    } catch (error) {
      this.log?.(`    ! ${error}`);
      this.#broken = [error];
    }
  }

  rethrow(): void {
    if (this.#broken) throw this.#broken[0];
  }

  /** Whether a part may cause trouble once more. */
  spend(part: unknown): boolean {
    const spent = this.#spent.get(part) ?? 0;
    this.#spent.set(part, spent + 1);
    return spent < MISCHIEF;
  }

  /** Writes as someone who is not a run: by `perform`, or else one fact after another. */
  write(subject: Subject, set: Facts, perform?: () => void, fate?: "optimistic"): void {
    if (perform) {
      for (const key in set) subject.ledger.add(key, set[key], fate ?? "final");
      return subject.write("outside", set, perform);
    }
    for (const key in set) {
      this.write(subject, { [key]: set[key] }, () => subject.facts[key] = set[key]);
    }
  }

  /** Ends the `run` calls that pass the test. */
  dismiss(
    by: Author,
    subject: Subject,
    expected: Caller["expected"],
    test: (it: Caller) => boolean,
  ): void {
    const open = this.callers.filter((it) => it.subject === subject && !it.expected);
    if (!open.some(test)) return;
    for (const caller of open) if (test(caller)) caller.expected = expected;
    subject.call(by, open.filter((it) => !it.expected).map(({ name }) => name));
  }
}
