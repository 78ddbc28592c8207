/**
 * Closing a run, whether it has ended or is cancelled, and undoing its writes.
 *
 * @module
 */
import { actAs, type Fact } from "../../graph/mod.ts";
import { endClaims } from "../changes/review_fact.ts";
import { NOTHING } from "../containers/bag.ts";
import { wake } from "../requirements/transitions.ts";
import type { Work } from "../requirements/work.ts";
import { isUndoable } from "../rules/cancelling.ts";
import type { Attempt } from "./attempt.ts";
import { idempotencyKeyOf } from "./context.ts";
import type { Run } from "./run.ts";

/** Cancels a run now, and takes its writes back. Only a review may call this: use `cancel`. */
export function abandon(run: Run): void {
  const { works } = run;
  if (works.length === 0) return;
  endAttempt(run, "over");
  // A resolver that ignores its signal may ask for the key later.
  idempotencyKeyOf(run);
  undoWrites(run);
  run.works = NOTHING;
  for (const work of works) wake(work, run.deps);
  close(run);
  run.reconciler.scheduler.schedule();
  run.attempt.controller.abort();
  tellCancelled(run, works);
}

/** Drops the present attempt's writes from now on, and ends its timeout. */
export function endAttempt(run: Run, state: "returned" | "over"): void {
  run.attempt.state = state;
  run.cancelWait?.();
  run.cancelWait = undefined;
}

/** Makes what is left of a run's writes final, and frees what the run has held. */
export function close(run: Run): void {
  const { limiter } = run.resolver;
  commitWrites(run);
  // Storage has to hear that an item's removal from its list is no longer hidden.
  for (const { listing } of run.deps.writer) {
    for (const fact of listing) fact.tap(fact.stored);
  }
  if (limiter) limiter.active--;
  endClaims(run.deps);
}

/** Takes back the writes of all attempts, or `only` those to some facts. */
export function undoWrites(run: Run, only?: (fact: Fact) => boolean): void {
  if (!isUndoable(run)) return;
  actAs(run.deps.writer);
  for (let at: Attempt | undefined = run.attempt; at; at = at.previous) at.undo(only);
}

/** Makes the writes of all attempts final. */
export function commitWrites(run: Run): void {
  for (let at: Attempt | undefined = run.attempt; at; at = at.previous) at.commit();
}

/** Tells plugins that a run has been cancelled for some requirements, if they knew of the run. */
export function tellCancelled(run: Run, works: readonly Work[]): void {
  const { hooks } = run.runtime;
  for (const work of works) {
    if (run.phase !== "new") hooks.onResolverCancel?.(run.name, work.info);
    if (!work.wanted) hooks.onRequirementCanceled?.(work.info);
  }
}
