import { type Fact, sameValue, UNSET } from "../../core/graph/mod.ts";
import {
  capture,
  type FactState,
  rebase,
  type UpdatePhase,
  withoutCancelled,
} from "../../core/observe/mod.ts";

/**
 * The worker's part in a mirror's optimistic updates. The mirror cannot tell which values came from
 * a run that has been cancelled since, so its rollbacks are corrected here.
 */
export class OptimisticWrites {
  #phase: UpdatePhase;
  /** The open writes of runs that the updates have covered, newest first. */
  readonly #covered = new Map<Fact, FactState[]>();
  readonly #releases: (() => void)[] = [];

  enter(phase: UpdatePhase): void {
    if (phase === "first") this.clear();
    this.#phase = phase;
  }

  clear(): void {
    this.#covered.clear();
    for (const release of this.#releases.splice(0)) release();
  }

  /** Makes one of the mirror's writes. */
  write(write: () => void): void {
    if (!this.#phase) return write();
    const { journal, writes } = capture(write, this.#releases);
    const states = [...writes].map(([fact, { under }]) => [fact, { ...under }] as const);
    journal.commit();
    for (const [fact, under] of states) {
      const covered = this.#covered.get(fact) ?? [];
      if (this.#phase === "rollback") covered.forEach((state) => uncover(fact, state));
      else if (under.below) this.#covered.set(fact, [under, ...covered]);
    }
  }
}

/** Takes what cancelled runs wrote out of a fact, and leaves the rest for its runs to undo. */
function uncover(fact: Fact, covered: FactState): void {
  const { before, below } = withoutCancelled(covered);
  if (sameValue(fact.stored, covered.before)) {
    fact.top = below;
    fact.assign(before);
  } else if (fact.stored !== UNSET) fact.assign(rebase(fact.stored, covered.before, before));
}
