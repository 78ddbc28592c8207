import { writer } from "../../graph/mod.ts";
import { reviewCount, staleConstraints } from "../changes/agendas.ts";
import type { FactUse } from "../changes/fact_watcher.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Constraint } from "../requesters/constraint.ts";
import type { Identified } from "../requesters/identity.ts";
import { authorOf, type Requester } from "../requesters/requester.ts";
import type { Work } from "../requirements/work.ts";
import { isUndoable } from "../rules/cancelling.ts";
import { isKeptUnwanted } from "../rules/parking.ts";
import type { Scope } from "../scope.ts";
import { type Phase, phaseOf } from "./phase.ts";

/** A requirement as it will be after the next review. `work` is absent until a review has made it. */
interface Prediction {
  readonly work: Work | undefined;
  readonly requesters: Set<Requester>;
  phase: Phase;
  /** Has the statuses count the requirement in another phase. */
  move(phase: Phase): void;
}

/**
 * C8: what the changes that are not reviewed yet will do to the statuses. Reviewing them early
 * would cancel runs and report errors for states that the program is only passing through.
 */
export interface Forecast {
  /** By id. */
  readonly predictions: ReadonlyMap<string, Prediction>;
  /** Takes every prediction back. */
  clear(): void;
  /** Takes in the constraints that have become stale. */
  update(): void;
}

/** `count` adds a requirement to the statuses in a phase, or takes it out. */
export function createForecast(
  reconciler: Reconciler,
  count: (identified: Identified, scope: Scope, phase: Phase, delta: 1 | -1) => void,
): Forecast {
  const predictions = new Map<string, Prediction>();
  /** What each constraint that has been previewed will want. */
  const required = new Map<Constraint, readonly Identified[]>();
  /** The review that the forecast is ahead of, and how many stale constraints it has looked at. */
  let review: number | undefined;
  let seen = 0;
  let isUpdating = false;

  function clear(): void {
    seen = 0;
    if (required.size === 0) return;
    for (const prediction of predictions.values()) prediction.move(phaseOf(prediction.work));
    predictions.clear();
    required.clear();
  }

  function update(): void {
    // One of the constraints may read a status.
    if (isUpdating) return;
    isUpdating = true;
    if (review !== reviewCount) clear();
    review = reviewCount;
    while (seen < staleConstraints.length) {
      const constraint = staleConstraints.at(seen++)!;
      if (constraint.reconciler === reconciler) preview(constraint);
    }
    isUpdating = false;
  }

  function preview(constraint: Constraint): void {
    const next = constraint.preview();
    if (!next) return;
    const before = required.get(constraint) ?? constraint.required;
    const withdrawn = new Map(before.map((each) => [each.id, each]));
    required.set(constraint, next);
    for (const identified of next) {
      const isNew = !withdrawn.delete(identified.id);
      if (isNew || reconciler.works.get(identified.id)?.parkedOn) {
        predict(constraint, identified, true);
      }
    }
    for (const identified of withdrawn.values()) predict(constraint, identified, false);
  }

  function predict(constraint: Constraint, identified: Identified, wants: boolean): void {
    const work = reconciler.works.get(identified.id);
    const prediction: Prediction = predictions.get(identified.id) ?? {
      work,
      requesters: new Set(work?.requesters),
      phase: phaseOf(work),
      move(phase) {
        if (phase === this.phase) return;
        count(work ?? identified, constraint.scope, this.phase, -1);
        this.phase = phase;
        count(work ?? identified, constraint.scope, this.phase, 1);
      },
    };
    predictions.set(identified.id, prediction);
    if (wants) prediction.requesters.add(constraint);
    else prediction.requesters.delete(constraint);
    if (identified.resolver) prediction.move(phaseAfter(work, prediction.requesters.size > 0));
  }

  return { predictions, clear, update };
}

function phaseAfter(work: Work | undefined, isWanted: boolean): Phase {
  if (!work) return isWanted ? "pending" : undefined;
  const { run } = work;
  const author = authorOf(writer, work.owner);
  if (isWanted) {
    const isWoken = author === "outside" && work.parkedOn?.uses.some(isChangedInput);
    return isWoken || work.state === "idle" ? "pending" : phaseOf(work);
  }
  const isKept = run
    ? run.works.length > 1 || run.isClaimed || !isUndoable(run) || author === "own"
    : isKeptUnwanted(work, author);
  return isKept ? phaseOf(work) : undefined;
}

/** Whether a fact is an input that has changed since the last review. */
function isChangedInput(use: FactUse): boolean {
  return use.isInput && !Object.is(use.fact.node.value, use.seen);
}
