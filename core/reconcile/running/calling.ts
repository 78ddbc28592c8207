/**
 * Calling a resolver, and hearing that it has returned, thrown or timed out.
 *
 * @module
 */
import { actAs, isThenable, review } from "../../graph/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import { timeoutError } from "../../timer.ts";
import { endReaction, react, startReaction } from "../changes/reaction.ts";
import { isUndoable } from "../rules/cancelling.ts";
import type { Attempt } from "./attempt.ts";
import { endAttempt } from "./closing.ts";
import { Context, idempotencyKeyOf } from "./context.ts";
import { judge } from "./ending.ts";
import type { Run } from "./run.ts";

export function callResolver(run: Run, attempt: Attempt): void {
  const { spec, works } = run;
  if (spec.timeout) {
    run.cancelWait = run.reconciler.scheduler.after(spec.timeout, () => onTimeout(run, attempt));
  }
  const context = new Context(attempt);
  let value: unknown;
  try {
    value = run.resolver.isBatched
      ? (spec.resolveBatchWithResults ?? spec.resolveBatch)!(
        works.map((work) => work.requirement),
        context,
      )
      : spec.resolve!(works[0].requirement, context);
  } catch (error) {
    return onOutcome(run, attempt, { error });
  }
  if (!isThenable(value)) return onOutcome(run, attempt, { value });
  value.then(
    (value) => onOutcome(run, attempt, { value }),
    (error) => onOutcome(run, attempt, { error }),
  );
  if (attempt.live) run.phase = "awaited";
}

/** The resolver has returned or thrown, which may be long after the attempt was given up. */
function onOutcome(run: Run, attempt: Attempt, outcome: Outcome): void {
  startReaction();
  try {
    review();
    if (!attempt.live) return;
    endAttempt(run, "error" in outcome ? "over" : "returned");
    judge(run, outcome);
  } finally {
    endReaction();
  }
  run.reconciler.scheduler.wrapUp();
}

/** R7: a timeout cancels one attempt, and counts as a failure. */
function onTimeout(run: Run, attempt: Attempt): void {
  react(() => {
    if (!attempt.live) return;
    const error = timeoutError(`Resolver "${run.name}"`, run.spec.timeout!);
    run.reconciler.scheduler.schedule();
    endAttempt(run, "over");
    // A resolver that ignores its signal may ask for the key later.
    idempotencyKeyOf(run);
    actAs(run.deps.writer);
    if (isUndoable(run)) attempt.undo();
    attempt.controller.abort(error);
    review();
    for (const use of isUndoable(run) ? run.deps.uses : []) {
      use.last = use.own;
      use.isFirst = true;
    }
    judge(run, { error });
  });
}
