import type { Inspection, Plugin, WantedRequirement } from "@setpoint/core";
import { check } from "../kit/mod.ts";
import type { Type } from "./program.ts";
import { checkCancelled } from "./rules/cancelling.ts";
import { checkAttempt, checkStart } from "./rules/starting.ts";
import {
  type Attempt,
  describe,
  failsFor,
  isUndoable,
  type Job,
  openNames,
  type Run,
} from "./run.ts";
import type { Subject } from "./subject.ts";
import { nameOf } from "./wants.ts";
import type { World } from "./world.ts";

/** Follows each run through its resolver and the plugin hooks, and holds it to the rules. */
export class Witness {
  /** C5: the runs that were made with another and are yet to be called, with the moment and the asker of each. */
  readonly #made = new Map<string, { id: string; from: number; asker: string }>();
  #starting: WantedRequirement[] = [];

  constructor(readonly world: World, readonly inspect: () => Inspection) {}

  /** Notes a call of a resolver. */
  begin(subject: Subject, names: string[], number: number, key: string): Attempt {
    subject.observe();
    const now = this.world.clock.now();
    const run = number === 1 ? this.#start(subject, names) : subject.jobs.get(names[0])!.run;
    const attempt: Attempt = {
      run,
      names,
      key,
      from: number === 1 ? run.from : subject.timeline.index,
      startedAt: now,
      state: "live",
      to: undefined,
      endedAt: undefined,
    };
    this.world.log?.(`    ${subject.prefix}${describe(run)} begins attempt ${number}`);
    this.world.judge(() => checkAttempt(subject, attempt, number));
    run.attempts.push(attempt);
    return attempt;
  }

  /** Notes that an attempt's signal has aborted. */
  abort(subject: Subject, attempt: Attempt, reason: Error): void {
    const { run } = attempt;
    subject.observe(run);
    if (reason.name !== "TimeoutError") {
      if (attempt.state === "live") this.end(subject, attempt, "cancelled");
      return;
    }
    this.world.log?.(`    ${subject.prefix}${describe(run)} times out`);
    this.end(subject, attempt, "timedOut");
    subject.ledger.decide(attempt, "undone");
    const isTime = this.world.clock.now() === attempt.startedAt + run.resolver.timeout!;
    this.world.judge(() =>
      check(isTime, "R7: an attempt times out at its timeout", () => describe(run))
    );
  }

  end(subject: Subject, attempt: Attempt, state: Attempt["state"]): void {
    attempt.to = subject.timeline.index;
    attempt.state = state;
    attempt.endedAt = this.world.clock.now();
  }

  readonly plugin: Plugin = {
    onReconcileStart: () => {
      // A rollback writes out of sight, and so does the undoing of a claim that waits for an answer.
      if (this.world.hasMutated || this.world.unheard > 0) {
        for (const subject of this.world.subjects) {
          subject.observe();
        }
      }
      if (this.#made.size === 0) return;
      const inflight = this.inspect().inflight.map(({ id }) => id);
      for (const [key, { id }] of this.#made) if (!inflight.includes(id)) this.#made.delete(key);
    },
    onResolverStart: (_, wanted) => this.#starting.push(wanted),
    onResolverComplete: (id, wanted) => this.#conclude(id, wanted, "met"),
    onResolverCancel: (id, wanted) => this.#conclude(id, wanted, "cancelled"),
    onResolverError: (id, wanted, error) => {
      this.world.failures.push(error);
      this.#conclude(id, wanted, "failed");
    },
    onError: (error) => {
      this.world.log?.(`    reported ${error.code}: ${error.message}`);
      if (error.code !== "LATE_WRITE" || !this.world.isLingering) this.world.errors.push(error);
      else this.world.lateWriters.push(error.sourceId);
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
      resolver: this.world.program.resolvers[type],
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
    this.world.judge(() => {
      check(this.world.isRunning, "R12: a stopped system starts nothing", () => describe(run));
      checkStart(subject, run, this.world.clock.now());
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
    const start = timeline.moments[made.from];
    const askers = timeline.emittersOf(name, start).filter((it) => prefix + it.name === made.asker);
    const inputs = timeline.inputsOf(askers, start);
    return this.world.program.resolvers[name[0] as Type].cancel === "stale" &&
        timeline.since(
          made.from,
          ({ by, changed }) => by === "outside" && changed.some((key) => inputs.includes(key)),
        ) || timeline.withdrawn(name, made.from, (by) => by === "outside");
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
    const subject = this.world.subjects.find(({ prefix, jobs, isRemoved }) => {
      const job = jobs.get(name);
      if (!job || job.outcome || !resolverId.startsWith(prefix)) return false;
      if (!isRemoved || this.world.isDestroyed) return true;
      const { attempts, resolver } = job.run;
      const attempt = attempts.at(-1)!;
      if (outcome === "cancelled" || attempt.state === "live") return false;
      const hasFailed = failsFor(attempt, name);
      return outcome === "met"
        ? !hasFailed
        : hasFailed && attempts.length === (resolver.attempts ?? 1);
    });
    this.world.log?.(`    ${resolverId}: ${name} is ${outcome}`);
    this.world.judge(() => check(subject, "a run ends once", () => `${name} is ${outcome}`));
    if (!subject) return;

    const job = subject.jobs.get(name)!;
    const { run } = job;
    const attempt = run.attempts.at(-1)!;
    const { state } = attempt;
    subject.observe(run);
    job.outcome = outcome;
    job.to = subject.timeline.index;
    job.endedAt = this.world.clock.now();
    if (outcome !== "cancelled") {
      this.world.dismiss(
        run,
        subject,
        outcome === "met" ? "resolves" : "rejects",
        (it) => it.name === name,
      );
    }
    const isOver = openNames(run).length === 0;
    if (outcome === "met") subject.ledger.decide(run, "final");
    else if (outcome === "failed" && isOver) {
      subject.ledger.fail(run, !isOvertaken(subject, run), holdsClaim(subject, job));
    } else if (isOver) subject.ledger.decide(run, "undone");

    this.world.judge(() => {
      const what = () => `${describe(run)} is ${outcome} with its attempt ${state}`;
      check(state !== "live", "R4: a run that is over has returned, or its signal aborted", what);
      const isRight = outcome === "cancelled" || failsFor(attempt, name) === (outcome === "failed");
      check(isRight, "a run ends as its last attempt did", what);
      if (outcome === "failed") {
        const isLast = run.attempts.length === (run.resolver.attempts ?? 1);
        check(isLast, "R7: a run fails only after its last attempt", what);
      }
      if (outcome === "cancelled" && !this.world.isDestroyed) checkCancelled(subject, job);
    });
    if (!isUndoable(run)) subject.ledger.decide(run, "final");
  }
}

/** Whether an async `when` may have been asked about someone else's change before it answered. */
function isOvertaken({ timeline }: Subject, run: Run): boolean {
  const { to = run.from } = run.attempts.at(-1)!;
  return run.party.some(({ async }) => async) && timeline.since(to, ({ by }) => by !== run);
}

/** Whether the runtime must have seen it unwanted, and its constraint has not wanted it again. */
function holdsClaim({ timeline }: Subject, { name, run, constraint }: Job): boolean {
  const end = timeline.moments[run.attempts.at(-1)!.to!];
  // A claim that was put back between attempts is over, and only the run's own write makes another.
  const loss = timeline.moments.findLast(({ required }, i, all) =>
    i > run.from && !required.includes(name) && all[i - 1].required.includes(name)
  );
  if (run.attempts.length > 1 && loss?.by === "outside") return false;
  return run.jobs.length > 1 || !end.required.includes(name) ||
    !timeline.emittersOf(name, end).includes(constraint!) &&
      timeline.since(run.from, ({ lasted, required }) => lasted && !required.includes(name));
}
