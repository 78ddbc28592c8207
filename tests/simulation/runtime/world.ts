import type { Inspection, Plugin, SetpointError, WantedRequirement } from "@setpoint/core";
import { check, ManualClock } from "../kit/mod.ts";
import type { Constraint, Facts, Program, Type } from "./program.ts";
import { checkCancelled } from "./rules/cancelling.ts";
import { checkAttempt, checkStart } from "./rules/starting.ts";
import { type Attempt, describe, isUndoable, type Job, openNames, type Run } from "./run.ts";
import type { Subject } from "./subject.ts";
import type { Author } from "./timeline.ts";
import { nameOf } from "./wants.ts";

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

/** The outside of a system under test. It follows each run, and holds it to the rules. */
export class World {
  readonly clock = new ManualClock();
  readonly subjects: Subject[] = [];
  readonly requests: Request[] = [];
  readonly questions: Question[] = [];
  readonly callers: Caller[] = [];
  readonly errors: SetpointError[] = [];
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
  inspect!: () => Inspection;
  /** Whether a resolver has written after it returned. */
  hasLingered = false;
  hasMutated = false;
  readonly #spent = new Map<unknown, number>();
  /** C5: the runs that were made with another and are yet to be called, with the moment and the asker of each. */
  readonly #made = new Map<string, { id: string; from: number; asker: string }>();
  #starting: WantedRequirement[] = [];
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

  /** Notes a call of a resolver. */
  begin(subject: Subject, names: string[], number: number, key: string): Attempt {
    subject.observe();
    const now = this.clock.now();
    const run = number === 1 ? this.#start(subject, names) : subject.jobs.get(names[0])!.run;
    const attempt: Attempt = {
      run,
      names,
      key,
      from: number === 1 ? run.from : subject.timeline.index,
      startedAt: now,
      state: "live",
      endedAt: undefined,
    };
    this.log?.(`    ${subject.prefix}${describe(run)} begins attempt ${number}`);
    this.judge(() => checkAttempt(subject, attempt, number));
    run.attempts.push(attempt);
    return attempt;
  }

  /** Notes that an attempt's signal has aborted. */
  abort(subject: Subject, attempt: Attempt, reason: Error): void {
    const { run } = attempt;
    subject.observe(run);
    if (reason.name !== "TimeoutError") {
      if (attempt.state === "live") this.end(attempt, "cancelled");
      return;
    }
    this.log?.(`    ${subject.prefix}${describe(run)} times out`);
    this.end(attempt, "timedOut");
    subject.ledger.decide(attempt, "undone");
    const isTime = this.clock.now() === attempt.startedAt + run.resolver.timeout!;
    this.judge(() => check(isTime, "R7: an attempt times out at its timeout", () => describe(run)));
  }

  end(attempt: Attempt, state: Attempt["state"]): void {
    attempt.state = state;
    attempt.endedAt = this.clock.now();
  }

  readonly plugin: Plugin = {
    onReconcileStart: () => {
      // A rollback writes out of sight.
      if (this.hasMutated) { for (const subject of this.subjects) subject.observe(); }
      if (this.#made.size === 0) return;
      const inflight = this.inspect().inflight.map(({ id }) => id);
      for (const [key, { id }] of this.#made) if (!inflight.includes(id)) this.#made.delete(key);
    },
    onResolverStart: (_, wanted) => this.#starting.push(wanted),
    onResolverComplete: (id, wanted) => this.#conclude(id, wanted, "met"),
    onResolverCancel: (id, wanted) => this.#conclude(id, wanted, "cancelled"),
    onResolverError: (id, wanted, error) => {
      this.failures.push(error);
      this.#conclude(id, wanted, "failed");
    },
    onError: (error) => {
      this.log?.(`    reported ${error.code}: ${error.message}`);
      this.errors.push(error);
    },
  };

  #start(subject: Subject, names: string[]): Run {
    const { prefix, timeline } = subject;
    const type = names[0][0] as Type;
    if (this.#mayBeRemade(subject, names[0])) {
      for (const name of names) this.#made.delete(prefix + name);
    }
    const made = this.#made.get(prefix + names[0]);
    const run: Run = {
      type,
      resolver: this.program.resolvers[type],
      party: [],
      jobs: [],
      attempts: [],
      from: made?.from ?? timeline.index,
      reads: new Map(),
      requeued: false,
    };
    for (const name of names) {
      const asker = this.#made.get(prefix + name)?.asker ??
        this.#starting.findLast((it) => nameOf(it.requirement) === name)!.fromConstraint;
      const constraint = timeline.constraints.find((it) =>
        asker === prefix + it.name && (!it.item || it.item === Number(name[1]))
      );
      this.#made.delete(prefix + name);
      run.jobs.push({ name, constraint, run, outcome: undefined, to: 0, endedAt: 0 });
      if (constraint && !run.party.includes(constraint)) run.party.push(constraint);
    }
    this.#starting = [];
    this.judge(() => {
      check(this.isRunning, "R12: a stopped system starts nothing", () => describe(run));
      checkStart(subject, run, this.clock.now());
    });
    subject.runs.push(run);
    for (const job of run.jobs) subject.jobs.set(job.name, job);
    if (!made && timeline.now.wanted.length > 1) this.#noteSiblings(subject);
    return run;
  }

  /** A run that is cancelled before it is called leaves no trace, and another may take its place. */
  #mayBeRemade({ prefix, timeline }: Subject, name: string): boolean {
    const made = this.#made.get(prefix + name);
    if (!made || !timeline.now.wanted.includes(name)) return false;
    return this.program.resolvers[name[0] as Type].cancel === "stale"
      ? timeline.since(made.from, ({ by }) => by === "outside")
      : timeline.withdrawn(name, made.from, (by) => by === "outside");
  }

  /** The members of a list are all in flight before the first of them is called. */
  #noteSiblings({ prefix, jobs, timeline }: Subject): void {
    for (const { id, state, requirement, fromConstraint: asker } of this.inspect().unmet) {
      const name = nameOf(requirement);
      const isCalled = jobs.has(name) && !jobs.get(name)!.outcome;
      if (state !== "running" || isCalled || !asker.startsWith(prefix)) continue;
      if (this.#made.has(prefix + name)) continue;
      this.#made.set(prefix + name, { id, from: timeline.index, asker });
    }
  }

  #conclude(resolverId: string, wanted: WantedRequirement, outcome: Job["outcome"]): void {
    const name = nameOf(wanted.requirement);
    // A guest's "never" run can outlive it, beside a run of the guest that came after it.
    const subject = this.subjects.find(({ prefix, jobs, isRemoved }) => {
      const job = jobs.get(name);
      if (!job || job.outcome || !resolverId.startsWith(prefix)) return false;
      const hasEnded = job.run.attempts.at(-1)!.state !== "live";
      return !isRemoved || this.isDestroyed || hasEnded && outcome !== "cancelled";
    });
    this.log?.(`    ${resolverId}: ${name} is ${outcome}`);
    this.judge(() => check(subject, "a run ends once", () => `${name} is ${outcome}`));
    if (!subject) return;

    const job = subject.jobs.get(name)!;
    const { run } = job;
    const { state } = run.attempts.at(-1)!;
    subject.observe(run);
    job.outcome = outcome;
    job.to = subject.timeline.index;
    job.endedAt = this.clock.now();
    if (outcome !== "cancelled") {
      this.dismiss(
        run,
        subject,
        outcome === "met" ? "resolves" : "rejects",
        (it) => it.name === name,
      );
    }
    const isOver = openNames(run).length === 0;
    if (outcome === "met") subject.ledger.decide(run, "final");
    else if (outcome === "failed" && isOver) subject.ledger.fail(run);
    else if (isOver) subject.ledger.decide(run, "undone");

    this.judge(() => {
      const what = () => `${describe(run)} is ${outcome} with its attempt ${state}`;
      check(state !== "live", "R4: a run that is over has returned, or its signal aborted", what);
      check(outcome !== "met" || state === "returned", "only a run that returns is met", what);
      if (outcome === "failed") {
        const isLast = run.attempts.length === (run.resolver.attempts ?? 1);
        check(isLast, "R7: a run fails only after its last attempt", what);
      }
      if (outcome === "cancelled" && !this.isDestroyed) checkCancelled(subject, job);
    });
    if (!isUndoable(run)) subject.ledger.decide(run, "final");
  }
}
