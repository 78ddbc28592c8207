import { type Fact, type Member, untracked, valueKey, type Writer } from "../../graph/mod.ts";
import type { ConstraintSpec } from "../../module/mod.ts";
import { NOTHING } from "../containers/bag.ts";
import { Constraint } from "../requesters/constraint.ts";
import type { Verdict } from "../requesters/evaluation.ts";
import type { Line } from "../starting/line.ts";
import { drop } from "../requirements/state.ts";
import type { UseState } from "../rules/cancelling.ts";
import { onFactChanged } from "../running/cancelling.ts";
import type { EachConstraint } from "./each_constraint.ts";

/** The list, as a fact that a run has neither read nor written. */
const LISTING = { isRead: false, isWritten: false } as UseState;

/** The constraint of one item of an `each`. An item that has left stays until its last run is over. */
export class ItemConstraint extends Constraint {
  /** The same for equal items. */
  declare readonly key: unknown;
  /** The look at the list that last found the item. */
  mark = 0;
  /** The item's position in the list. */
  place = 0;
  /** In a collection, the fact of the item's key. */
  member: Member | undefined;
  isListed = true;
  readonly #parent: EachConstraint;
  readonly #value: unknown;
  #wasActive = false;
  /** The list's inputs as of when the item left with a run in flight. They may change afterwards. */
  #listing: readonly Fact[] | undefined;

  constructor(
    parent: EachConstraint,
    key: unknown,
    value: unknown,
    spec: ConstraintSpec,
    line: Line,
  ) {
    super(parent.scope, parent.id, spec, line);
    this.key = key;
    this.#parent = parent;
    this.#value = value;
  }

  override get label(): string {
    return `${this.id}[${valueKey(this.#value)}]`;
  }

  override get listing(): readonly Fact[] {
    if (this.isListed) return NOTHING;
    return this.member ? [this.member] : this.#listing ?? this.#parent.inputs;
  }

  setListed(isListed: boolean): void {
    if (this.isListed === isListed) return;
    this.isListed = isListed;
    this.#listing = undefined;
    this.invalidate();
  }

  override setEnabled(enabled: boolean): void {
    this.#parent.setEnabled(enabled);
  }

  override countBusy(delta: number): void {
    super.countBusy(delta);
    this.#parent.countBusy(delta);
    // The review that this leads to finds out whether the item is idle for good.
    if (!this.isListed && !this.isBusy) this.wake();
  }

  override countConditions(delta: number): void {
    super.countConditions(delta);
    this.#parent.openConditions += delta;
    if (!this.isListed && !this.isBusy) this.wake();
  }

  override preview(): ReturnType<Constraint["preview"]> {
    untracked(() => this.#parent.preview());
    return super.preview();
  }

  override review(by: Writer): void {
    // The list comes first, since `when` must not be called for an entry that is gone.
    this.#parent.preview();
    super.review(by);
    if (!this.isListed && !this.#listing) this.#leaveRuns(by);
    if (this.isListed || this.isRemoved || this.isBusy || this.required.length > 0) return;
    this.remove();
    this.#parent.retire(this);
    for (const work of [...this.works.items]) {
      if (work.parkedOn && work.requesters.length === 0) drop(work);
    }
  }

  /** The item has left. If someone else removed it, that counts for its runs as a change of an input. */
  #leaveRuns(by: Writer): void {
    for (const { run } of this.works.items) {
      if (!run) continue;
      this.#listing ??= this.listing;
      const isUnwanted = this.#parent.enabled &&
        run.works.every((work) => work.requesters.length === 0);
      if (isUnwanted && !by?.includes(this)) onFactChanged(run, LISTING, by ? "run" : "outside");
    }
  }

  protected override when(): unknown {
    return this.isListed && super.when();
  }

  override conclude(verdict: Verdict, asOf?: number): void {
    super.conclude(verdict, asOf);
    this.#parent.activeItems += Number(this.active) - Number(this.#wasActive);
    this.#wasActive = this.active;
  }
}
