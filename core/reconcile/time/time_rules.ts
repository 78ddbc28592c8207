/**
 * T2: what changes for a run whose constraint calls `hasPassed`.
 *
 * @module
 */
import { isObject, isPlain, sourcesOf } from "../../graph/mod.ts";
import type { FactUse } from "../changes/fact_watcher.ts";
import type { RunDependencies } from "../changes/run_dependencies.ts";
import { isListed, type Requester } from "../requesters/requester.ts";
import type { Work } from "../requirements/work.ts";
import { hasProgressed, isBack } from "../rules/parking.ts";
import type { Run } from "../running/run.ts";
import { Moment } from "./moment.ts";

/** The writes that look like times, but have proved to be the flags of a claim. */
const flags = /* @__PURE__ */ new WeakSet<object>();

/** The dependencies of the runs whose constraints have called `hasPassed`. */
const timed = /* @__PURE__ */ new WeakSet<RunDependencies>();

/** What the reconciler asks, once `hasPassed` has been called. */
export const timeRules = { noteSource, noteClaim, isNextTry, isOverdue };

/** Notes the `owner` of a source that a run's constraint has read, and that is no fact. */
function noteSource(deps: RunDependencies, owner: unknown): void {
  if (owner instanceof Moment) timed.add(deps);
}

/**
 * Notes whether the writes that have just made a claim are flags, though they all look like times.
 * They are if the constraint is not waiting for a time now, as after `loadingId = 7`, and none of
 * them is of the size of the present.
 */
function noteClaim({ deps, works, runtime, isClaimed }: Run): void {
  // An item that has left its list waits for no time, whether the run wrote a time or a flag.
  if (isClaimed || !timed.has(deps) || !deps.writer.every(isListed)) return;
  const written = deps.uses.filter((use) => use.isWritten);
  const now = runtime.clock.now();
  if (works.some(({ lastChangedBy }) => asksAboutTime(lastChangedBy, now))) return;
  const isNear = (value: unknown) => typeof value === "number" && Math.abs(value - now) < now / 2;
  if (written.some(({ last, start }) => !isTime(last, start) || isNear(last))) return;
  for (const use of written) flags.add(use);
}

/** Whether a failed run's write sets the time of the next try, and so has to stay. */
function isNextTry(use: Pick<FactUse, "deps" | "start" | "last">): boolean {
  return timed.has(use.deps) && !flags.has(use) && isTime(use.last, use.start);
}

/**
 * Whether a time has come since a requirement's last run began: during the run, while the store was
 * stopped, or behind a flag. That wakes parked work. It also wakes work that is done, if the `ended`
 * run has written a time that is over already.
 */
function isOverdue(work: Work, ended?: Run): boolean {
  const hasWrittenTime = work.state === "done" && ended && timed.has(ended.deps) &&
    hasProgressed(ended);
  if (!work.parkedOn && !hasWrittenTime) return false;
  const now = work.reconciler.runtime.clock.now();
  return work.requesters.some((requester) => asksAboutTime(requester, work.ranAt, now));
}

/** Whether a requester has asked about a time that is after `from`, and not after `to`. */
function asksAboutTime({ node }: Requester, from: number, to = Infinity): boolean {
  if (!node) return false;
  return sourcesOf(node)
    .some(({ owner }) => owner instanceof Moment && owner.at > from && owner.at <= to);
}

/** Whether a write can stand for a moment or a delay. In an object, the changed fields decide. */
function isTime(value: unknown, before: unknown, isField?: boolean): boolean {
  if (typeof value === "string") return /^\d{4}-\d\d-\d\dT/.test(value);
  if (typeof value === "number" || value instanceof Date) return true;
  if (isField || !isObject(value) || !isPlain(value)) return false;
  return Object.entries(value).every(([key, field]) => {
    const old = isObject(before) ? before[key] : undefined;
    return isBack(field, old) || isTime(field, old, true);
  });
}
