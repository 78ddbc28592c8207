import {
  type Constraint,
  firstRequester,
  namesOf,
  phaseOf,
  reconcilerOf,
  type Requester,
  type Work,
} from "../../core/reconcile/mod.ts";
import { sameValue } from "../../core/graph/mod.ts";
import { describeState, stateOf } from "../../core/inspection/mod.ts";
import type { Runtime } from "../../core/store/mod.ts";
import type { MessageEncoder } from "./message_encoder.ts";
import { addChange, type Changes, type ConstraintRow, type WorkRow } from "./protocol.ts";

/**
 * Finds the requirements and constraints that differ from what one mirror shows. The mirror writes
 * `inspect` and `explain` from these rows when it is asked, so no text is made for a pass.
 */
export class WorkPublisher {
  readonly #runtime: Runtime;
  readonly #onType: (name: string) => void;
  readonly #works = new Map<Work, { serial: number; fingerprint: unknown[] }>();
  readonly #constraints = new Map<Constraint, ConstraintRow>();
  #inputs = new Map<Requester, string[]>();
  #serial = 0;

  /** `onType` is told the names of each new requirement's type. */
  constructor(runtime: Runtime, onType: (name: string) => void) {
    this.#runtime = runtime;
    this.#onType = onType;
  }

  collect(changes: Changes, encoder: MessageEncoder): void {
    this.#collectConstraints(changes);
    this.#collectWorks(changes, encoder);
    this.#collectInputs(changes);
  }

  #collectConstraints(changes: Changes): void {
    const { constraints } = reconcilerOf(this.#runtime)!;
    let known = 0;
    for (const [constraint, row] of this.#constraints) {
      const { id, active, enabled } = constraint;
      // Only a constraint that is disabled can have been removed.
      if (!enabled && constraints.get(id) !== constraint) {
        this.#constraints.delete(constraint);
        addChange(changes, "constraints", [id]);
        continue;
      }
      known++;
      if (row.active !== active || row.disabled === enabled) this.#send(constraint, changes);
    }
    if (known === constraints.size) return;
    for (const constraint of constraints.values()) {
      if (!this.#constraints.has(constraint)) this.#send(constraint, changes);
    }
  }

  #send(constraint: Constraint, changes: Changes): void {
    const { id, active, line: { priority }, enabled } = constraint;
    const row = { id, active, priority, disabled: !enabled };
    this.#constraints.set(constraint, row);
    addChange(changes, "constraints", [id, row]);
  }

  #collectWorks(changes: Changes, encoder: MessageEncoder): void {
    const reconciler = reconcilerOf(this.#runtime)!;
    const { works } = reconciler;
    for (const work of works.values()) {
      const last = this.#works.get(work);
      const fingerprint = fingerprintOf(work);
      if (last?.fingerprint.every((part, index) => part === fingerprint[index])) continue;
      const row = rowOf(work);
      if (!last) row.names.forEach(this.#onType);
      const serial = last?.serial ?? this.#serial++;
      this.#works.set(work, { serial, fingerprint });
      const { requirement, error } = row;
      addChange(changes, "works", [serial, {
        ...row,
        ...encoder.encodeLossy({ requirement, error }),
      }]);
    }
    if (this.#works.size === works.size) return;
    for (const [work, { serial }] of this.#works) {
      if (works.get(work.id) === work) continue;
      this.#works.delete(work);
      addChange(changes, "works", [serial]);
    }
  }

  #collectInputs(changes: Changes): void {
    const last = this.#inputs;
    this.#inputs = new Map();
    for (const { owner: constraint } of this.#works.keys()) {
      if (this.#inputs.has(constraint)) continue;
      const keys = constraint.inputs.map(({ key }) => key);
      this.#inputs.set(constraint, keys);
      if (!sameValue(last.get(constraint), keys)) {
        addChange(changes, "inputs", [constraint.label, keys]);
      }
    }
  }
}

/** All that a row is made from. Every update compares these for every requirement, so they are cheap. */
function fingerprintOf(work: Work): unknown[] {
  const { id, requirement, owner, wanted, run, parkedOn, error } = work;
  const state = stateOf(work);
  const progress = state === "held" ? describeState(work) : run?.attempt;
  const from = firstRequester(work);
  return [id, requirement, owner, from, wanted, run, parkedOn, error, state, progress];
}

function rowOf(work: Work): WorkRow {
  const { id, requirement, fromConstraint } = work.info;
  return {
    id,
    requirement,
    fromConstraint,
    names: namesOf(requirement, work.owner.scope),
    wanted: work.wanted,
    state: stateOf(work),
    description: describeState(work),
    constraint: work.owner.label,
    resolverId: work.isBusy ? work.resolver?.id : undefined,
    startedAt: work.run?.startedAt,
    error: phaseOf(work) === "failed" ? work.error : undefined,
  };
}
