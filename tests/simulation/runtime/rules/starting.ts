/** When a resolver may be called. */

import { check } from "../../kit/mod.ts";
import { isSame } from "../ledger.ts";
import { RETRY_MS } from "../program.ts";
import { type Attempt, describe, isUndoable, type Job, type Run } from "../run.ts";
import type { Subject } from "../subject.ts";
import { isOwn } from "../timeline.ts";

/** Checks a run that is about to join `subject.runs`. */
export function checkStart(subject: Subject, run: Run, now: number): void {
  const { concurrency = Infinity, batch, rateLimit } = run.resolver;
  const what = () => describe(run);
  const rivals = subject.inFlight.filter(({ type }) => type === run.type);
  check(!subject.isRemoved, "a module that is gone starts nothing", what);
  check(rivals.length < concurrency, "a resolver keeps to its concurrency", what);
  check(run.jobs.length <= (batch ? batch.maxSize ?? 4 : 1), "a batch keeps to its size", what);
  if (rateLimit) {
    const recent = subject.runs.filter(({ type, attempts }) =>
      type === run.type && attempts[0].startedAt > now - rateLimit.perMs
    );
    check(recent.length < rateLimit.runs, "L3: a resolver keeps to its rate limit", what);
  }
  for (const job of run.jobs) {
    const last = subject.jobs.get(job.name);
    check(!last || last.outcome, "R2: one identity has one live run at most", what);
    check(isCalledFor(subject, job), "R1, C5: only what is wanted starts", what);
    if (subject.timeline.isBlurred(job.name)) continue;
    check(hasWaited(subject, job, now), "a requirement waits for its debounce", what);
    check(batch || isFree(subject, job), "a requirement waits for what it comes after", what);
    if (last) checkRepeat(subject, last, now);
  }
}

/** Checks an attempt that is about to join its run's. */
export function checkAttempt(subject: Subject, attempt: Attempt, number: number): void {
  const { run, names, key, startedAt } = attempt;
  const what = () => `${describe(run)}, attempt ${number}`;
  const previous = run.attempts.at(-1);
  check(number === run.attempts.length + 1, "attempts are numbered from 1", what);
  check(number <= (run.resolver.attempts ?? 1), "a run keeps to its attempts", what);
  const isOthers = (other: Attempt) => other.key === key && `${other.names}` !== `${names}`;
  check(
    !subject.runs.some(({ attempts }) => attempts.some(isOthers)),
    "an idempotency key stands for one request",
    what,
  );
  if (!previous) return;
  check(previous.state !== "live", "R2: one identity has one live run at most", what);
  check(startedAt >= previous.endedAt! + RETRY_MS, "an attempt waits for its backoff", what);
  check(
    key === previous.key || names.length < previous.names.length,
    "attempts share their idempotency key",
    what,
  );
  check(
    !isUndoable(run) || subject.timeline.mayHaveClaimed(run) ||
      names.every((name) => subject.timeline.now.wanted.includes(name)),
    "R4: what is unwanted is not tried again",
    what,
  );
}

/** Whether it was wanted when its run was made, and no one but its list's runs has changed that. */
function isCalledFor({ timeline }: Subject, { name, run }: Job): boolean {
  return timeline.now.wanted.includes(name) ||
    timeline.moments[run.from].wanted.includes(name) && timeline.mayHaveClaimed(run);
}

function hasWaited({ timeline, jobs }: Subject, { name, run }: Job, now: number): boolean {
  const { moments } = timeline;
  // An outdated answer is not waited for when nothing has begun.
  const isSync = timeline.emittersOf(name, moments[run.from]).every(({ async }) => !async);
  const absent = !isSync
    ? -1
    : moments.findLastIndex(({ lasted, wanted }, i) =>
      i < run.from && lasted && !wanted.includes(name)
    );
  // `retry()` does not wait, and neither does a run that goes on from the last.
  const last = jobs.get(name);
  if (last && (last.outcome !== "cancelled" || last.to! > absent)) return true;
  return timeline.since(
    absent,
    (moment) =>
      // Nor does a time that wakes what time travel has parked.
      moment.changed.includes("isDue") && timeline.since(absent, (m) => m.control === "travel") ||
      moment.control === "retry" || moment.called.includes(name) ||
      timeline.emittersOf(name, moment).some(({ debounce = 0 }) => now >= moment.time + debounce),
  );
}

/** Whether one of the constraints that emit it has no run to wait for. */
function isFree(subject: Subject, { name, run: { from } }: Job): boolean {
  const { timeline } = subject;
  const start = timeline.moments[from];
  const isAtWork = (before: string) =>
    subject.inFlight.some((run) =>
      run.jobs.some(({ name, constraint, outcome }) =>
        !outcome && constraint?.name === before &&
        timeline.emittersOf(name, start).includes(constraint)
      )
    );
  const emitters = timeline.emittersOf(name, start);
  return start.called.includes(name) || emitters.length === 0 ||
    emitters.some(({ after }) => !after?.some(isAtWork));
}

/** Nothing runs again without a cause. This is what keeps a server from being hammered. */
function checkRepeat({ timeline }: Subject, last: Job, now: number): void {
  const { name, run, outcome } = last;
  if (outcome === "cancelled" || run.requeued) return;
  if (timeline.since(last.to!, ({ called }) => called.includes(name))) return;
  const { constraints, moments } = timeline;
  if (constraints.some(({ every = Infinity }) => now >= last.endedAt! + every)) return;
  // The constraints hear of one time one after another, so a run may begin between them.
  const { time } = moments[run.from];
  if (
    timeline.since(
      0,
      (m) => m.time === time && m.changed.includes("isDue") && constraints.length > 1,
    )
  ) return;
  const what = () => `${name} after ${describe(run)}`;

  const wasUnwanted = timeline.since(run.from - 1, ({ required }) => !required.includes(name));
  check(
    outcome === "failed" || wasUnwanted ||
      timeline.since(run.from, ({ control }) => control === "travel"),
    "R3: what is done runs again only once it has been unwanted",
    what,
  );

  const start = moments[run.from];
  const askers = constraints.filter((each, i) =>
    run.party.includes(each) ||
    timeline.since(run.from - 1, ({ emitted }) => emitted[i].includes(name))
  );
  const isWoken = timeline.since(run.from, (moment, before) => {
    const { by, control, changed } = moment;
    if (control) return control === "retry" || control === "travel";
    if (changed.includes("isDue") && timeline.emittersOf(name).some(({ timed }) => timed)) {
      return true;
    }
    if (isOwn(by, last)) return false;

    const inputs = [start, before, moment].flatMap((each) => timeline.inputsOf(askers, each));
    return moment.required.includes(name) !== before.required.includes(name) ||
      changed.some((key) => inputs.includes(key) || askers.some((it) => it.name === key));
  });
  const hasProgressed = () =>
    timeline.inputsOf(run.party, start)
      .some((key) => {
        const own = moments.findLast(({ by, changed }) => by === run && changed.includes(key));
        return [own ?? start, moments[last.to!]].some(({ facts }) =>
          !isSame(start.facts[key], facts[key])
        );
      });
  const isRenewed = () =>
    wasUnwanted && run.attempts.length > 1 ||
    timeline.since(run.attempts.at(-1)!.to! - 1, ({ required }) => !required.includes(name));
  check(
    isWoken || outcome === "met" && (hasProgressed() || isRenewed()),
    "R8: what is parked runs again only on retry() or when someone else changes an input",
    what,
  );
}
