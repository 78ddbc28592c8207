import type { Requirement, WantedRequirement } from "../contract/requirement.ts";
import { SetpointError } from "../error.ts";
import type { Recoverable } from "./boundary.ts";
import type { Constraint } from "./constraint.ts";
import type { Footprint } from "./footprint.ts";
import type { Identified } from "./identity.ts";
import type { Reconciler } from "./reconciler.ts";
import type { Resolver } from "./resolver.ts";
import { movedWork, type Writer } from "./changes/review.ts";
import type { Run } from "./run.ts";
import type { Cancel } from "./timer.ts";

/** Where a requirement is in its life. `idle` is before it, after it, and while stopped. */
export type WorkState =
  | "idle"
  | "debounced"
  | "queued"
  | "collecting"
  | "running"
  | "retrying"
  | "done"
  | "failed"
  | "parked"
  | "unhandled";

const NO_ONE: never[] = [];

/**
 * The life of one identity. It is kept while the requirement is wanted, running or parked: a parked
 * one that another run has made unwanted for a while must not come back as new.
 */
export class Work implements Recoverable {
  readonly reconciler: Reconciler;
  id: string;
  readonly resolver: Resolver | undefined;
  requirement: Requirement;
  /** The constraint that it runs, or last ran, for. */
  constraint: Constraint;
  /** The constraints that emit it now. */
  emitters: readonly Constraint[] = NO_ONE;
  /** The evaluation that last emitted it. */
  mark = 0;
  /** Whether it had an emitter at the last review. */
  wanted = false;
  /** Whether it dates from the outset of a cascade, and has not started yet. */
  isOriginal: boolean;
  state: WorkState = "idle";
  run: Run | undefined;
  /** Who made it wanted again during its run: that run, time travel or, failing those, another. */
  renewedBy: "own" | "history" | "other" | undefined;
  /** Why it is `failed` or `unhandled`. */
  error: unknown;
  /** Its idempotency key, made when a resolver first asks. */
  key: bigint | undefined;
  /** While it is parked, what would wake it. */
  parkedOn: Footprint | undefined;
  recoveries = 0;
  /** Stops its debounce, or the wait of the `"retry-later"` strategy. */
  cancelRecovery: Cancel | undefined;

  constructor(constraint: Constraint, { id, requirement, resolver }: Identified) {
    this.reconciler = constraint.reconciler;
    this.id = id;
    this.resolver = resolver;
    this.requirement = requirement;
    this.constraint = constraint;
    this.isOriginal = this.reconciler.isAtOutset;
    this.reconciler.works.add(this);
  }

  /** What hooks are told. */
  get info(): WantedRequirement {
    const { id, requirement, constraint, emitters } = this;
    const from = emitters.includes(constraint) ? constraint : emitters[0] ?? constraint;
    return { id, requirement, fromConstraint: from.id };
  }

  get isWaiting(): boolean {
    const { state } = this;
    return state === "queued" || state === "debounced" || state === "collecting";
  }

  /** Whether it holds up `settle()` and the constraints that come `after` its own. */
  get isBusy(): boolean {
    return this.run !== undefined || this.isWaiting;
  }

  setEmitter(constraint: Constraint, emits: boolean): void {
    const { emitters } = this;
    if (emitters.includes(constraint) === emits) return;
    const wasBusy = this.isBusy;
    if (wasBusy) this.#count(-1);
    this.emitters = emits
      ? emitters.length === 0 ? constraint.party : [...emitters, constraint]
      : emitters.length === 1
      ? NO_ONE
      : emitters.filter((other) => other !== constraint);
    if (wasBusy) this.#count(1);
    if (emits && this.state === "queued") this.reconciler.queue.add(this, constraint);
    movedWork.push(this);
  }

  /** Acts on a change in whether it is wanted. */
  review(by: Writer): void {
    const { emitters, run } = this;
    const wanted = emitters.length > 0;
    if (wanted && !run && !emitters.includes(this.constraint)) this.moveTo(this.state, emitters[0]);
    if (wanted === this.wanted) return;
    this.wanted = wanted;
    if (run) {
      const own = by?.includes(this.constraint);
      if (wanted) this.renewedBy = own ? "own" : this.renewedBy ?? "other";
      else if (own) run.claimed = true;
      else run.withdraw();
    } else if (wanted) {
      if (this.state === "idle") this.announce();
    } else if (!(this.parkedOn && by)) {
      this.drop(this.isWaiting);
    }
  }

  /** Queues it as a new piece of work. */
  announce(): void {
    this.key = undefined;
    this.enqueue();
    this.reconciler.hooks.onRequirementCreated?.(this.info);
  }

  /** Has it run, after its constraint's debounce, if it is wanted. Forgets it otherwise. */
  enqueue(debounce: number | undefined = this.constraint.spec.debounce): void {
    const { reconciler } = this;
    if (!this.wanted) return this.drop(false);
    if (!reconciler.active) return this.moveTo("idle");
    if (!this.resolver) {
      const error = new SetpointError(
        "NO_RESOLVER",
        `No resolver handles "${this.requirement.type}", which constraint ` +
          `"${this.constraint.id}" requires. Add one to its module.`,
        { source: "constraint", sourceId: this.constraint.id },
      );
      this.error = error;
      this.moveTo("unhandled");
      reconciler.boundary.report(error);
    } else if (debounce) {
      this.moveTo("debounced");
      this.cancelRecovery = reconciler.after(debounce, () => this.enqueue(0));
    } else {
      this.moveTo("queued");
      for (const emitter of this.emitters) reconciler.queue.add(this, emitter);
    }
    reconciler.schedule();
  }

  /** Sets it aside until `footprint` wakes it or it is retried. */
  park(footprint: Footprint, state: "parked" | "failed" = "parked"): void {
    const { constraint } = this;
    if (this.reconciler.constraints.get(constraint.id) !== constraint) return this.drop(false);
    this.moveTo(state);
    this.parkedOn = footprint;
    footprint.hold(this);
  }

  /** Runs it again now, if it is parked and wanted. */
  retry(): void {
    if (this.parkedOn && this.wanted) this.enqueue(0);
  }

  setEnabled(enabled: boolean): void {
    for (const constraint of [this.constraint, ...this.emitters]) constraint.setEnabled(enabled);
  }

  /** Forgets it, so that it counts as new when it is next wanted. */
  drop(cancelled: boolean): void {
    this.moveTo("idle");
    this.reconciler.works.delete(this);
    if (cancelled) this.reconciler.hooks.onRequirementCanceled?.(this.info);
  }

  /** The one place where the state changes, so that leaving a state always undoes it. */
  moveTo(state: WorkState, constraint: Constraint = this.constraint, run?: Run): void {
    const { statuses } = this.reconciler;
    if (this.isBusy) this.#count(-1);
    statuses.count(this, -1);
    if (state !== this.state) {
      if (this.state === "collecting") this.resolver!.leave(this);
      this.cancelRecovery?.();
      this.parkedOn?.letGo(this);
      this.cancelRecovery = this.parkedOn = undefined;
    }
    this.state = state;
    this.constraint = constraint;
    this.run = run;
    if (this.isBusy) this.#count(1);
    statuses.count(this, 1);
  }

  #count(delta: number): void {
    this.reconciler.busy += delta;
    // A claimed run has no emitter, and still holds back what comes after its constraint.
    this.constraint.busy += delta;
    for (const emitter of this.emitters) emitter.busy += delta;
  }
}
