/**
 * C3: what a constraint makes of the results of an async `when`.
 *
 * @module
 */
import { track, type Writer } from "../../graph/mod.ts";
import { isWantedBy } from "../requirements/demand.ts";
import { AsyncConditionQueue, type Conclusion } from "./async_conditions.ts";
import type { Constraint } from "./constraint.ts";
import { callRequire, setRequired, type Verdict } from "./evaluation.ts";
import type { Identified } from "./identity.ts";

/** Waits for the promise that `when` returned after a change `by` some writer. */
export function awaitWhen(constraint: Constraint, by: Writer, promise: PromiseLike<unknown>): void {
  constraint.conditions ??= new AsyncConditionQueue(constraint);
  const { conditions, reconciler } = constraint;
  // By the time of the result the facts may have moved on, so with work at stake `require` is called
  // now. What it leaves out is unwanted, whatever `when` says.
  const early = constraint.required.length + constraint.busy > 0 && requireApart(constraint);
  const expected = Array.isArray(early) ? early as Identified[] : undefined;
  if (expected && constraint.holds && !conditions.isOpen()) {
    const stillWanted = expected.filter(({ id }) => {
      const work = reconciler.works.get(id);
      return work && isWantedBy(work, constraint);
    });
    setRequired(constraint, stillWanted);
  }
  conditions.add(by, promise, (outcome, isLatest) => {
    if ("error" in outcome) return isLatest ? conclusionOf(constraint, outcome) : undefined;
    if (isLatest) return conclusionOf(constraint, outcome.value ? requireApart(constraint) : null);
    const list = outcome.value ? expected : null;
    return list === undefined ? undefined : { apply: () => setRequired(constraint, list) };
  });
}

/** The conclusion from the latest result. */
export function conclusionOf(constraint: Constraint, verdict: Verdict): Conclusion {
  const { works, queue } = constraint.reconciler;
  const hasRun = [...constraint.works.items, ...constraint.required].some((work) => work.run);
  const hasBegun = ({ id }: Identified) => works.get(id)?.isWaiting === false;
  return {
    // An earlier result may show a claim, or that work which has begun was withdrawn.
    needsEarlier: hasRun && constraint.conditions!.isOpen(Boolean) ||
      Array.isArray(verdict) && verdict.some(hasBegun),
    apply() {
      constraint.conclude(verdict);
      // The queue passed these over while `when` was open.
      for (const work of constraint.required) {
        if (work.state === "queued") queue.add(work, constraint);
      }
    },
  };
}

/** Calls `require` apart from `when`, and follows what it reads as well. */
function requireApart(constraint: Constraint): Verdict {
  try {
    return track(constraint.node, () => callRequire(constraint), true, true);
  } catch (error) {
    return { error };
  }
}
