import { writer } from "../../graph/mod.ts";
import { reviewCount, staleConstraints } from "../changes/agendas.ts";
import { inputsOf, type RunDependencies } from "../changes/run_dependencies.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Constraint } from "../requesters/constraint.ts";
import type { Identified } from "../requesters/identity.ts";
import { authorOf, type Requester } from "../requesters/requester.ts";
import type { Work } from "../requirements/work.ts";
import { isUndoable } from "../rules/cancelling.ts";
import { isKeptUnwanted } from "../rules/parking.ts";
import { namesOf, type Phase, phaseOf } from "./phase.ts";

/** A requirement as the statuses count it. `work` is absent until a review has made its record. */
export interface Counted {
  readonly id: string;
  readonly names: string[];
  readonly work: Work | undefined;
  phase: Phase;
}

/** A requirement as it will be after the next review. */
interface Prediction extends Counted {
  readonly requesters: Set<Requester>;
}

/**
 * C8: what the changes that are not reviewed yet will do to the statuses. Reviewing them early
 * would cancel runs and report errors for states that the program is only passing through.
 */
export class Forecast {
  readonly predictions: Map<string, Prediction> = new Map();
  readonly #reconciler: Reconciler;
  readonly #count: (counted: Counted, delta: 1 | -1) => void;
  /** What each constraint that has been previewed will want. */
  readonly #required = new Map<Constraint, readonly Identified[]>();
  /** The review that the forecast is ahead of, and how many stale constraints it has looked at. */
  #review = 0;
  #seen = 0;
  #isUpdating = false;

  /** `count` adds a requirement to the statuses in its phase, or takes it out. */
  constructor(reconciler: Reconciler, count: (counted: Counted, delta: 1 | -1) => void) {
    this.#reconciler = reconciler;
    this.#count = count;
  }

  /** Takes every prediction back, if a review has come since they were made. */
  expire(): void {
    if (this.#review !== reviewCount) this.clear();
    this.#review = reviewCount;
  }

  /** Takes every prediction back. */
  clear(): void {
    this.#seen = 0;
    if (this.#required.size === 0) return;
    for (const each of this.predictions.values()) this.#move(each, phaseOf(each.work));
    this.predictions.clear();
    this.#required.clear();
  }

  /** Takes in the constraints that have become stale. */
  update(): void {
    // One of them may read a status.
    if (this.#isUpdating) return;
    this.#isUpdating = true;
    this.expire();
    while (this.#seen < staleConstraints.length) {
      const constraint = staleConstraints.at(this.#seen++)!;
      if (constraint.reconciler === this.#reconciler) this.#preview(constraint);
    }
    this.#isUpdating = false;
  }

  #preview(constraint: Constraint): void {
    const next = constraint.preview();
    if (!next) return;
    const before = this.#required.get(constraint) ?? constraint.required;
    const withdrawn = new Map(before.map((each) => [each.id, each]));
    this.#required.set(constraint, next);
    for (const identified of next) {
      const isNew = !withdrawn.delete(identified.id);
      if (isNew || this.#reconciler.works.get(identified.id)?.parkedOn) {
        this.#predict(constraint, identified, true);
      }
    }
    for (const identified of withdrawn.values()) this.#predict(constraint, identified, false);
  }

  #predict(constraint: Constraint, identified: Identified, wants: boolean): void {
    const { id } = identified;
    let prediction = this.predictions.get(id);
    if (!prediction) {
      const work = this.#reconciler.works.get(id);
      const names = namesOf((work ?? identified).requirement, constraint.scope);
      prediction = { id, names, work, phase: phaseOf(work), requesters: new Set(work?.requesters) };
      this.predictions.set(id, prediction);
    }
    const { work, requesters } = prediction;
    if (wants) requesters.add(constraint);
    else requesters.delete(constraint);
    if (identified.resolver) this.#move(prediction, phaseAfter(work, requesters.size > 0));
  }

  #move(prediction: Prediction, phase: Phase): void {
    if (phase === prediction.phase) return;
    this.#count(prediction, -1);
    prediction.phase = phase;
    this.#count(prediction, 1);
  }
}

function phaseAfter(work: Work | undefined, isWanted: boolean): Phase {
  if (!work) return isWanted ? "pending" : undefined;
  const { run, parkedOn } = work;
  const author = authorOf(writer, work.owner);
  if (isWanted) {
    const isDue = work.state === "idle" || author === "outside" && parkedOn && hasChanged(parkedOn);
    return isDue ? "pending" : phaseOf(work);
  }
  const isKept = run
    ? run.works.length > 1 || run.isClaimed || !isUndoable(run) || author === "own"
    : isKeptUnwanted(!!parkedOn, author);
  return isKept ? phaseOf(work) : undefined;
}

/** Whether an input has changed since the last review. */
function hasChanged(deps: RunDependencies): boolean {
  return inputsOf(deps).some(({ fact, seen }) => !Object.is(fact.node.value, seen));
}
