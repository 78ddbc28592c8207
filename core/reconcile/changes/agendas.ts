/**
 * What the next review has to look at. The lists are shared by all stores, since a constraint may
 * read another store's facts.
 *
 * @module
 */
import { Fifo } from "../containers/fifo.ts";
import type { Constraint } from "../requesters/constraint.ts";
import type { Work } from "../requirements/work.ts";
import type { Run } from "../running/run.ts";
import type { FactWatcher } from "./fact_watcher.ts";

/** Constraints whose inputs may have changed. */
export const staleConstraints: Fifo<Constraint> = /* @__PURE__ */ new Fifo();
/** Requirements that have gained or lost a requester. */
export const changedWorks: Fifo<Work> = /* @__PURE__ */ new Fifo();
/** The watchers of facts that may have changed. */
export const changedFacts: Fifo<FactWatcher> = /* @__PURE__ */ new Fifo();
/** Runs to cancel. Each undoes writes, which have to be reviewed in turn. */
export const runsToCancel: Fifo<Run> = /* @__PURE__ */ new Fifo();

/** Whether a review is under way. */
export let isReviewing = false;
/** How many reviews have begun. */
export let reviewCount = 0;

/** Notes that a review begins or ends. */
export function setReviewing(value: boolean): void {
  isReviewing = value;
  if (value) reviewCount++;
}
