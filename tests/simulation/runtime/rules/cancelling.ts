/** When a run may be cancelled, and when it must be. */

import { check } from "../../kit/mod.ts";
import { describe, isUndoable, type Job, openNames, type Run } from "../run.ts";
import type { Subject } from "../subject.ts";
import { isOwn, type Moment, type Timeline } from "../timeline.ts";
import { isListed } from "../wants.ts";

/** Checks that a job which has just been cancelled had a cause to be. */
export function checkCancelled({ timeline }: Subject, job: Job): void {
  const { name, run } = job;
  const what = () => describe(run);
  check(isUndoable(run), 'R6: a "never" run is not cancelled', what);
  const isEnded = timeline.since(run.from, ({ control }) => !!control && control !== "retry");
  if (
    isEnded || timeline.isBlurred(name) ||
    timeline.withdrawn(name, run.from, (by) => !isOwn(by, job))
  ) return;

  const inputs = timeline.inputsOf(run.party, timeline.moments[run.from]);
  const matters = (key: string) =>
    run.resolver.cancel === "stale"
      ? inputs.includes(key) || run.reads.has(key)
      : name.length === 1 && inputs.includes(key) && run.reads.has(key);
  const isDisturbed = (moment: Moment, before: Moment) =>
    !isOwn(moment.by, job) && (moment.changed.some(matters) || losesItem(run, moment, before));
  // A batch goes as a whole, with the members that it has claimed.
  const isWithdrawn = (other: Job) =>
    timeline.withdrawn(other.name, run.from, (by) => !isOwn(by, other)) &&
    timeline.withdrawn(name, run.from, () => true);
  check(
    timeline.since(run.from, isDisturbed) || run.jobs.some(isWithdrawn),
    "R4, R5: a run is cancelled only for what someone else did",
    what,
  );
}

/** Checks a run that goes on, or whose write has landed, when the runtime knows all there is. */
export function checkSurvivor({ timeline }: Subject, run: Run): void {
  if (!isUndoable(run)) return;
  const what = () => describe(run);
  const names = openNames(run);
  const { from, state } = run.attempts.at(-1)!;
  const { raises } = run.resolver;
  // R8: between attempts, it waits for a flag that another run has taken up.
  const mayTakeTurns = raises && (state !== "live" || run.attempts.length > 1);
  const isUnwanted = ({ wanted, facts }: Moment) =>
    !names.some((name) => wanted.includes(name)) && !(mayTakeTurns && facts[raises]);
  const isWithdrawn = isUnwanted(timeline.now) ||
    names.length === run.jobs.length && timeline.since(run.from, (m) => m.lasted && isUnwanted(m));
  // The next attempt reads afresh, so a change that came with the end of the last does no harm.
  const isOutdated = (key: string) =>
    (state === "live" || run.jobs.length === 1) &&
    hasChanged(timeline, key, Math.max(run.reads.get(key) ?? 0, from));

  if (run.resolver.cancel === "stale") {
    const inputs = timeline.inputsOf(run.party, timeline.moments[run.from]);
    check(
      ![...inputs, ...run.reads.keys()].some(isOutdated),
      'R6: a "stale" run is cancelled when someone else changes what it depends on',
      what,
    );
  }
  if (state !== "live" && raises && timeline.now.facts[raises]) return;
  if (!isWithdrawn && !isBare(run) || timeline.mayHaveClaimed(run)) return;
  check(!isWithdrawn, "R4: a run that someone else made unwanted is cancelled", what);
  const inputs = timeline.inputsOf(run.party, timeline.moments[run.from]);
  check(
    ![...run.reads.keys()].some((key) => inputs.includes(key) && isOutdated(key)),
    "R4: with no payload, a run is cancelled when a fact that stands in for one changes",
    what,
  );
}

/** Whether a "stale" run's item has just left its list. */
function losesItem({ resolver, party }: Run, { facts }: Moment, before: Moment): boolean {
  return resolver.cancel === "stale" &&
    party.some((each) => isListed(each, before.facts) && !isListed(each, facts));
}

/** Whether a fact differs from what it was at `index`, and only the outside has changed it. */
function hasChanged(timeline: Timeline, key: string, index: number): boolean {
  return key !== "isDue" && timeline.now.facts[key] !== timeline.moments[index].facts[key] &&
    !timeline.since(index, ({ by, changed }) => by !== "outside" && changed.includes(key));
}

function isBare(run: Run): boolean {
  return run.jobs.every(({ name }) => name.length === 1);
}
