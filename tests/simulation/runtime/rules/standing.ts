/** Where each requirement may stand once the microtasks have run out. */

import type { Inspection, RequirementState, RequirementStatus } from "@setpoint/core";
import { check } from "../../kit/mod.ts";
import { isSame } from "../ledger.ts";
import type { Program, Type } from "../program.ts";
import { type Job, openNames } from "../run.ts";
import type { Subject } from "../subject.ts";
import { isKin } from "../timeline.ts";
import { nameOf } from "../wants.ts";

const WAITING: RequirementState[] = ["held", "debounced", "queued"];

/** Checks what `inspect()` lists for a module, in a running system that has all its answers. */
export function checkStanding(
  subject: Subject,
  program: Program,
  unmet: Inspection["unmet"],
  now: number,
): void {
  const { timeline } = subject;
  const names = unmet.map(({ requirement }) => nameOf(requirement));
  const { wanted } = timeline.now;
  check(
    wanted.every((name) => names.includes(name)) && names.every((name) => wanted.includes(name)),
    "R2: inspect() lists what the constraints emit",
    () => `it lists [${names}], not [${wanted}]`,
  );

  unmet.forEach(({ state }, i) => {
    const name = names[i];
    const job = subject.jobs.get(name);
    const what = () => `${subject.prefix}${name} is ${state}`;
    const isInFlight = state === "running" || state === "retrying";
    check(isInFlight === (!!job && !job.outcome), "a state tells whether a run is in flight", what);
    if (isInFlight) return;
    check(!timeline.now.called.includes(name) || WAITING.includes(state), "run() has it run", what);
    if (WAITING.includes(state)) {
      return check(mayWait(subject, program, name), "nothing waits without a cause", what);
    }

    // An async `when` parks what it emits when it has its answer, which may be after a run.
    const isLate = timeline.emittersOf(name).some(({ async }) => async);
    const hasTravelled = timeline.since(
      job && !isLate ? job.run.from : 0,
      (m) => m.control === "travel",
    );
    if (state === "parked" && hasTravelled) return;
    check(
      job?.outcome === (state === "failed" ? "failed" : "met"),
      "R3: what is wanted runs, and its state tells how that ended",
      what,
    );
    const emitters = timeline.emittersOf(name);
    const isSteady = !timeline.since(
      job.run.from,
      (moment) => moment.control || !timeline.emittersOf(name, moment).includes(job.constraint!),
    );
    check(
      !isSteady || emitters.some(({ every = Infinity }) => now < job.endedAt! + every),
      "T1: `every` runs it again",
      what,
    );
    if (state === "done") {
      check(!isRenewed(subject, job), "R3, C3: what has become wanted anew runs again", what);
    } else if (!hasTravelled) {
      check(
        state === "failed" || timeline.mayHaveClaimed(job.run),
        "R8: a run that succeeds is parked only if it gave its claim back",
        what,
      );
      check(!isWoken(subject, job), "R8, T2: what is parked wakes when it should", what);
    }
  });
}

/** Whether no constraint wanted it for a while, after its last attempt had begun for one. */
function isRenewed({ timeline }: Subject, { name, run, constraint }: Job): boolean {
  if (timeline.constraints.some(({ async, fragile }) => async && fragile)) return false;
  const { from } = run.attempts.at(-1)!;
  // A constraint that comes to want what `run()` has started joins it.
  const joined = timeline.moments.findIndex(({ required }, i) =>
    i >= run.from && required.includes(name)
  );
  // Such a run has no inputs, so to raise and lower a flag leaves it done, where another is parked.
  if (!constraint && !timeline.withdrawn(name, from, (by) => !isKin(by, run))) return false;
  return timeline.since(
    Math.max(from, joined),
    ({ lasted, wanted }) => lasted && !wanted.includes(name),
  );
}

function mayWait(subject: Subject, { resolvers }: Program, name: string): boolean {
  const type = name[0] as Type;
  const { batch, rateLimit, concurrency = Infinity } = resolvers[type];
  const { constraints } = subject.timeline;
  return !!(batch || rateLimit) || constraints.some(({ debounce }) => debounce) ||
    subject.timeline.emittersOf(name).every(({ after }) => after) ||
    subject.inFlight.filter((run) => run.type === type).length >= concurrency;
}

/** Whether `retry()` has been called for it, or someone else has changed an input for good. */
function isWoken(subject: Subject, { name, run, constraint, to }: Job): boolean {
  const { timeline } = subject;
  const { moments, now } = timeline;
  const isRetried = timeline.since(
    to!,
    ({ control, wanted }, before) => control === "retry" && before.lasted && wanted.includes(name),
  );
  if (isRetried) return true;

  const start = moments[run.from];
  const inputs = timeline.inputsOf(constraint ? [constraint] : [], start);
  // A time that has come is an input like any other.
  const isWaiting = constraint && timeline.emittersOf(name).includes(constraint);
  if (
    isWaiting && inputs.includes("isDue") && timeline.since(to!, (m) => m.changed.includes("isDue"))
  ) {
    return true;
  }
  // What another run in flight has written may be a claim, which is judged by what it leaves.
  const counts = (by: typeof now.by) =>
    by === "outside" || by !== "unknown" && !isKin(by, run) && subject.inFlight.length === 0 &&
      openNames(by).length === 0;
  return inputs.some((key) =>
    key !== "isDue" && !isSame(now.facts[key], start.facts[key]) &&
    !timeline.since(run.from, ({ by, changed }) => changed.includes(key) && !counts(by))
  );
}

/** Checks a type's status against the module's runs and what `inspect()` lists. */
export function checkStatus(
  subject: Subject,
  type: Type,
  status: RequirementStatus,
  unmet: Inspection["unmet"],
): void {
  const states = unmet.filter(({ requirement }) => requirement.type === type).map((it) => it.state);
  const inflight = subject.inFlight.filter((run) => run.type === type).flatMap(openNames).length;
  const pending = states.filter((state) => WAITING.includes(state)).length;
  const failed = states.filter((state) => state === "failed").length;
  check(
    status.inflight === inflight && status.pending >= pending && status.failed >= failed &&
      status.isLoading === status.pending + inflight > 0 &&
      status.hasError === status.failed > 0 && status.hasError === (status.lastError !== null),
    "status() counts what is pending, in flight and failed",
    () => `${type} is ${JSON.stringify(status)} with [${states}] and ${inflight} in flight`,
  );
}
