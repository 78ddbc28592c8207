import { type Fact, type Member, untracked, valueKey, type Writer } from "../../graph/mod.ts";
import { NOTHING } from "../bag.ts";
import type { Use } from "../rules.ts";
import type { ConstraintSpec } from "../../module/mod.ts";
import { Constraint, type Verdict } from "../wanting/constraint.ts";
import type { Rank } from "../wanting/emitter.ts";

/** The list, as a fact that a run has neither read nor written. */
const LISTING = { isRead: false, isWritten: false } as Use;

/** What an item knows of its `each`. */
export interface Parent extends Constraint {
  /** Brings the list up to date. */
  catchUp(): void;
  /** Counts an item whose `when` has begun or ceased to hold. */
  countActive(delta: number): void;
  /** Forgets an item that has left and has no work under way. */
  retire(item: Item): void;
}

/** The constraint of one item of an `each`. One that has left stays until its last run is over. */
export class Item extends Constraint {
  /** The same for equal items. */
  readonly key: unknown;
  /** The look at the list that last found it. */
  mark = 0;
  /** In a collection, the fact of its key. */
  member: Member | undefined;
  isListed = true;
  readonly #parent: Parent;
  readonly #value: unknown;
  #wasActive = false;
  /** What the list was read from when it left with a run in flight. That may change afterwards. */
  #listing: readonly Fact[] | undefined;

  constructor(parent: Parent, key: unknown, value: unknown, spec: ConstraintSpec, rank: Rank) {
    super(parent.reconciler, parent.scope, parent.id, spec, rank);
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

  override occupy(delta: number): void {
    super.occupy(delta);
    this.#parent.occupy(delta);
    // The review that this leads to finds out whether it is idle for good.
    if (!this.isListed && !this.isBusy) this.wake();
  }

  override asks(delta: 1 | -1): void {
    super.asks(delta);
    this.#parent.asks(delta);
    if (!this.isListed && !this.isBusy) this.wake();
  }

  override foresee(): ReturnType<Constraint["foresee"]> {
    untracked(() => this.#parent.catchUp());
    return super.foresee();
  }

  override review(by: Writer): void {
    // Its `when` must not be asked about an entry that is gone.
    this.#parent.catchUp();
    super.review(by);
    if (!this.isListed && !this.#listing) this.#leaveRuns(by);
    if (this.isListed || this.isRemoved || this.isBusy || this.emitted.length > 0) return;
    this.remove();
    this.#parent.retire(this);
    for (const work of [...this.works.items]) {
      if (work.parkedOn && work.requesters.length === 0) work.drop(false);
    }
  }

  /** It has left. To a `"stale"` run, someone else's doing that is as a change of an input. */
  #leaveRuns(by: Writer): void {
    for (const { run } of this.works.items) {
      if (!run) continue;
      this.#listing ??= this.listing;
      const isOrphaned = this.#parent.enabled &&
        run.works.every((work) => work.requesters.length === 0);
      if (isOrphaned && !by?.includes(this)) run.disturb(LISTING, by ? "run" : "outside");
    }
  }

  protected override holds(): unknown {
    return this.isListed && super.holds();
  }

  protected override conclude(verdict: Verdict): void {
    super.conclude(verdict);
    this.#parent.countActive(+this.active - +this.#wasActive);
    this.#wasActive = this.active;
  }
}
