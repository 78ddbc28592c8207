/**
 * Every decision about a run's fate, as pure functions. The rest of the reconciler gathers what
 * they ask about and carries out what they say. Their numbers are those of docs/rules.md.
 *
 * @module
 */
import { isObject, isPlain, sameValue } from "../graph/mod.ts";

/** Who made a change: the run or one from the same constraint, another run, or anyone else. */
export type Author = "own" | "run" | "outside";

/** Where a run stands. */
export interface Standing {
  readonly cancel: "withdrawn" | "stale" | "never";
  /** Whether its own write has made a requirement of its unwanted. */
  readonly isClaimed: boolean;
  /** Whether any of its requirements is wanted. */
  readonly isWanted: boolean;
  /** Whether any of its requirements has a payload. */
  readonly hasPayload: boolean;
  /** Whether its resolver has been called. The later members of a list wait for the first. */
  readonly hasBegun: boolean;
  /** Whether it waits to retry, with no claim. */
  readonly isBetweenAttempts: boolean;
  /** Whether another run is using an input that this one has written, such as a shared flag. */
  readonly isContested: boolean;
}

/** What a run has done with one fact, and what has happened to that since the run began. */
export interface Use {
  readonly isRead: boolean;
  readonly isWritten: boolean;
  /** The value when the run began, and the first and last that the run wrote. */
  readonly start: unknown;
  readonly first: unknown;
  readonly last: unknown;
  /** The value, leaving out what someone else did to it. */
  readonly own: unknown;
  /** Whether it is an input that someone else has changed: `"outside"` outweighs `"run"`. */
  readonly changedBy: Author | undefined;
  /** Whether it looks like a time, but has proved to be the flag of the run's claim. */
  readonly isFlag: boolean;
}

/** How a run ended for one requirement. */
export interface Ending {
  readonly hasFailed: boolean;
  readonly isClaimed: boolean;
  readonly isWanted: boolean;
  readonly isRequeued: boolean;
  /** Who made it wanted again during the run. */
  readonly renewedBy: "own" | "history" | "other" | undefined;
  /** What the run's writes to its inputs came to. */
  readonly effect: "none" | "reverted" | "progress";
}

/** R4, R5: whether a run that nothing wants is to be cancelled. R6 protects only what has begun. */
export function isWithdrawn(run: Standing): boolean {
  return !run.isClaimed && !run.isWanted && (run.cancel !== "never" || !run.hasBegun);
}

/** R12: whether `stop()` lets a run finish. */
export function outlivesStop(run: Standing): boolean {
  return run.isClaimed || run.cancel === "never" && run.hasBegun;
}

/**
 * R8: whether a run has put its flag back between attempts, and another has taken it up. To cancel
 * it for that would start its count afresh, and two such runs would take turns for ever.
 */
export function awaitsTurn(run: Standing): boolean {
  return run.isBetweenAttempts && run.isContested;
}

/** R4, R5: a change has made a run's requirement unwanted. */
export function whenUnwanted(run: Standing, author: Author): "claim" | "cancel" | "go on" {
  if (author === "own") return "claim";
  return isWithdrawn(run) && !(author === "run" && awaitsTurn(run)) ? "cancel" : "go on";
}

/** R4, R6: someone else has changed an input of a run, or a fact that it follows. */
export function whenChanged(run: Standing, use: Use, author: Author): "cancel" | "go on" {
  const standsForPayload = use.isRead && !run.hasPayload;
  const isStale = run.cancel === "stale" ||
    run.cancel === "withdrawn" && !run.isClaimed && standsForPayload;
  // A flag that it has put back is free for another run to take up.
  const isFree = use.isWritten && (Object.is(use.last, use.start) || run.isBetweenAttempts);
  if (isStale && !(author === "run" && isFree && run.isContested)) return "cancel";
  return whenUnwanted(run, author) === "cancel" ? "cancel" : "go on";
}

/** R6, C7: whether a run follows all that it reads, and not just its inputs. */
export function followsReads(run: Standing): boolean {
  return run.cancel === "stale" || run.cancel === "never" && !run.hasPayload;
}

/** R3, R8: a run has ended for one of its requirements. */
export function whenEnded(end: Ending): "fail" | "park" | "forget" | "again" | "done" {
  const { isWanted, isRequeued, renewedBy } = end;
  if (end.hasFailed) return "fail";
  // A run that put its claim back has given up. Its requirement is parked even if it is unwanted
  // just now, since another run may hold the same flag.
  const gaveUp = end.isClaimed && !isRequeued && renewedBy !== "other" &&
    (renewedBy ? end.effect !== "progress" : !isWanted && end.effect === "reverted");
  if (gaveUp || renewedBy === "history" && isWanted) return "park";
  if (!isWanted) return "forget";
  return renewedBy || isRequeued ? "again" : "done";
}

/** R8: what a run's writes to its inputs came to. */
export function effectOf(uses: Iterable<Use>): Ending["effect"] {
  let effect: Ending["effect"] = "none";
  for (const use of uses) {
    if (!use.isWritten) continue;
    if (!isBack(use.last, use.start)) return "progress";
    effect = "reverted";
  }
  return effect;
}

/** R8: whether a requirement with no run is remembered while it is unwanted. */
export function isKeptUnwanted(isParked: boolean, author: Author): boolean {
  // Or it would come back as new each time another run had held its flag.
  return isParked && author !== "outside";
}

/**
 * R8: whether an input's `value` wakes what is parked on it. Another run's claim is judged by what
 * it leaves, so that runs which share a flag stay parked.
 */
export function wakes(use: Use, value: unknown, isUnderClaim: boolean): boolean {
  return use.changedBy === "outside" ||
    use.changedBy === "run" && !isUnderClaim && !isBack(value, use.own);
}

/** R7, T2: whether a claimed run that has failed for good loses its write to an input. */
export function isTakenBack(use: Use, followsTime: boolean): boolean {
  const isNextTry = followsTime && !use.isFlag && isTime(use.last, use.start);
  return use.isWritten && sameValue(use.first, use.last) && !isNextTry;
}

/**
 * T2: whether the writes that have just made a claim are flags, though they all look like times.
 * They are if the constraint is not waiting for a time now, as after `loadingId = 7`, and
 * none of them is of the size of the present.
 */
export function areFlags(written: Use[], waitsForTime: boolean, now: number): boolean {
  const isNear = (value: unknown) => typeof value === "number" && Math.abs(value - now) < now / 2;
  return !waitsForTime && written.every(({ last, start }) => isTime(last, start) && !isNear(last));
}

/** Whether a write can stand for a moment or a delay. In an object, the changed fields decide. */
function isTime(value: unknown, before: unknown, isField?: boolean): boolean {
  if (typeof value === "string") return /^\d{4}-\d\d-\d\dT/.test(value);
  if (!isObject(value) || value instanceof Date) {
    return typeof value === "number" || isObject(value);
  }
  return !isField && isPlain(value) && Object.entries(value).every(([key, field]) => {
    const old = isObject(before) ? before[key] : undefined;
    return isBack(field, old) || isTime(field, old, true);
  });
}

/**
 * Whether a fact is as it was. A failed load has made no progress by putting back a new empty list,
 * or by lowering a flag that was never set.
 */
function isBack(value: unknown, before: unknown): boolean {
  return before === undefined && value === false || sameValue(value, before);
}
