/**
 * Whether a requirement is parked or woken. These functions change nothing. The numbers are those of
 * docs/internals/rules.md.
 *
 * @module
 */
import { sameValue } from "../../graph/mod.ts";
import type { FactUse } from "../changes/fact_watcher.ts";
import type { Work } from "../requirements/work.ts";
import type { Run } from "../running/run.ts";
import type { Author } from "./cancelling.ts";

/** Who made a requirement wanted again during its run. */
export type Renewal = "own" | "history" | "other" | undefined;

/** R8: whether a requirement is parked though its run has returned. One whose run has failed always is. */
export function parksAfterReturn(run: Run, { wanted, renewedBy }: Work): boolean {
  if (renewedBy === "history" && wanted) return true;
  if (!run.isClaimed || run.isRequeued || renewedBy === "other" || hasProgressed(run)) return false;
  // A run that put its claim back has given up. Its requirement is parked even if it is unwanted
  // just now, since another run may hold the same flag.
  return !!renewedBy || !wanted && run.deps.uses.some((use) => use.isWritten);
}

/** R8: whether a run has left any input other than it found it. */
export function hasProgressed(run: Run): boolean {
  return run.deps.uses.some((use) => use.isWritten && !isBack(use.last, use.start));
}

/** R8: whether a requirement with no run is remembered while it is unwanted. */
export function isKeptUnwanted(work: Work, author: Author): boolean {
  // A parked requirement would otherwise come back as new each time another run had held its flag.
  return !!work.parkedOn && author !== "outside";
}

/**
 * R8: whether an input's `value` wakes what is parked on that input. Another run's claim is judged
 * by the value that it leaves, so that runs which share a flag stay parked.
 */
export function wakes(
  use: Pick<FactUse, "changedBy" | "own">,
  value: unknown,
  isUnderClaim: boolean,
): boolean {
  return use.changedBy === "outside" ||
    use.changedBy === "run" && !isUnderClaim && !isBack(value, use.own);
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
