/**
 * Whether a requirement is done, parked or run again, as pure functions. The numbers are those of
 * docs/internals/rules.md.
 *
 * @module
 */
import { sameValue } from "../../graph/mod.ts";
import type { FactUse } from "../changes/fact_watcher.ts";
import type { Author } from "./cancelling.ts";

/** Who made a requirement wanted again during its run. */
export type Renewal = "own" | "history" | "other" | undefined;

/** What a run's writes to its inputs came to. */
export type WriteEffect = "none" | "reverted" | "progress";

/** How a run ended for one requirement that it has met. */
export interface Ending {
  readonly isClaimed: boolean;
  readonly isWanted: boolean;
  readonly isRequeued: boolean;
  readonly renewedBy: Renewal;
  readonly effect: WriteEffect;
}

/** R3, R8: decides for a requirement whose run has returned. One whose run has failed is parked. */
export function whenReturned(ending: Ending): "park" | "forget" | "again" | "done" {
  const { isClaimed, isWanted, isRequeued, renewedBy, effect } = ending;
  // A run that put its claim back has given up. Its requirement is parked even if it is unwanted
  // just now, since another run may hold the same flag.
  const gaveUp = isClaimed && !isRequeued && renewedBy !== "other" &&
    (renewedBy ? effect !== "progress" : !isWanted && effect === "reverted");
  if (gaveUp || renewedBy === "history" && isWanted) return "park";
  if (!isWanted) return "forget";
  return renewedBy || isRequeued ? "again" : "done";
}

/** R8: what a run has achieved by the inputs that it has `written`. */
export function effectOf(written: readonly Pick<FactUse, "start" | "last">[]): WriteEffect {
  for (const { last, start } of written) {
    if (!isBack(last, start)) return "progress";
  }
  return written.length > 0 ? "reverted" : "none";
}

/** R8: whether a requirement with no run is remembered while it is unwanted. */
export function isKeptUnwanted(isParked: boolean, author: Author): boolean {
  // A parked requirement would otherwise come back as new each time another run had held its flag.
  return isParked && author !== "outside";
}

/**
 * R8: whether an input's `value` wakes what is parked on that input. Another run's claim is judged
 * by the value that it leaves, so that runs which share a flag stay parked.
 */
export function wakes(
  { changedBy, own }: Pick<FactUse, "changedBy" | "own">,
  value: unknown,
  isUnderClaim: boolean,
): boolean {
  return changedBy === "outside" || changedBy === "run" && !isUnderClaim && !isBack(value, own);
}

/** R7: whether a claimed run that has failed for good loses its write to an input. */
export function isTakenBack(use: Pick<FactUse, "isWritten" | "first" | "last">): boolean {
  return use.isWritten && sameValue(use.first, use.last);
}

/**
 * Whether a fact is as it was. A failed load has made no progress by putting back a new empty list,
 * or by lowering a flag that was never set.
 */
export function isBack(value: unknown, before: unknown): boolean {
  return before === undefined && value === false || sameValue(value, before);
}
