import type { Reconciler } from "../reconciler.ts";
import { authorOf, reviews, staleConstraints } from "../changes/review.ts";
import { writer } from "../../graph/mod.ts";
import { isKeptUnwanted } from "../rules.ts";
import { Constraint } from "../wanting/constraint.ts";
import type { Identified } from "../wanting/identity.ts";
import type { Requester, Work } from "../wanting/work.ts";
import { namesOf, type Phase, phaseOf } from "./phase.ts";

/** A requirement that the next review will move. */
export interface Prospect {
  readonly id: string;
  readonly names: string[];
  readonly work: Work | undefined;
  readonly requesters: Set<Requester>;
  phase: Phase;
}

/**
 * C8: what the changes that are not reviewed yet will do to the statuses. Reviewing them early
 * would cancel runs and report errors for states that the program is only passing through.
 */
export class Forecast {
  readonly prospects = new Map<string, Prospect>();
  readonly #host: Reconciler;
  readonly #count: (prospect: Prospect, delta: 1 | -1) => void;
  readonly #emitted = new Map<Constraint, readonly Identified[]>();
  /** The review that it is ahead of, and how many stale constraints it has looked at. */
  #review = 0;
  #seen = 0;
  #isUpdating = false;

  /** `count` adds a prospect to the statuses in its phase, or takes it out. */
  constructor(host: Reconciler, count: (prospect: Prospect, delta: 1 | -1) => void) {
    this.#host = host;
    this.#count = count;
  }

  /** Takes it all back, if a review has come since. */
  expire(): void {
    if (this.#review === reviews) return;
    this.#review = reviews;
    this.clear();
  }

  /** Takes it all back. */
  clear(): void {
    this.#seen = 0;
    if (this.#emitted.size === 0) return;
    for (const prospect of this.prospects.values()) this.#move(prospect, phaseOf(prospect.work));
    this.prospects.clear();
    this.#emitted.clear();
  }

  /** Takes in the constraints that have become stale. */
  update(): void {
    // One of them may read a status.
    if (this.#isUpdating) return;
    this.#isUpdating = true;
    this.expire();
    while (this.#seen < staleConstraints.length) {
      const stale = staleConstraints.at(this.#seen++);
      if (stale instanceof Constraint && stale.reconciler === this.#host) this.#foresee(stale);
    }
    this.#isUpdating = false;
  }

  #foresee(constraint: Constraint): void {
    const next = constraint.foresee();
    if (!next) return;
    const last = new Map(
      (this.#emitted.get(constraint) ?? constraint.emitted).map((i) => [i.id, i]),
    );
    this.#emitted.set(constraint, next);
    for (const identified of next) {
      const isNew = !last.delete(identified.id);
      if (isNew || this.#host.works.get(identified.id)?.parkedOn) {
        this.#set(constraint, identified, true);
      }
    }
    for (const identified of last.values()) this.#set(constraint, identified, false);
  }

  #set(constraint: Constraint, { id, requirement, resolver }: Identified, emits: boolean): void {
    let prospect = this.prospects.get(id);
    if (!prospect) {
      const work = this.#host.works.get(id);
      const names = namesOf((work ?? { requirement }).requirement, constraint.scope);
      prospect = { id, names, work, requesters: new Set(work?.requesters), phase: phaseOf(work) };
      this.prospects.set(id, prospect);
    }
    if (emits) prospect.requesters.add(constraint);
    else prospect.requesters.delete(constraint);
    if (resolver) this.#move(prospect, phaseAfter(prospect.work, prospect.requesters.size > 0));
  }

  #move(prospect: Prospect, phase: Phase): void {
    if (phase === prospect.phase) return;
    this.#count(prospect, -1);
    prospect.phase = phase;
    this.#count(prospect, 1);
  }
}

function phaseAfter(work: Work | undefined, isWanted: boolean): Phase {
  if (!work) return isWanted ? "pending" : undefined;
  const { run, parkedOn } = work;
  const author = authorOf(writer, work.owner);
  if (isWanted) {
    const isDue = work.state === "idle" || author === "outside" && parkedOn?.hasNews;
    return isDue ? "pending" : phaseOf(work);
  }
  const isKept = run
    ? run.works.length > 1 || run.isClaimed || !run.isUndoable || author === "own"
    : isKeptUnwanted(!!parkedOn, author);
  return isKept ? phaseOf(work) : undefined;
}
