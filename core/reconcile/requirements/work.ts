import type { Requirement, WantedRequirement } from "../../contract/mod.ts";
import type { Recoverable } from "../../scheduler/mod.ts";
import type { Cancel } from "../../timer.ts";
import type { RunDependencies } from "../changes/run_dependencies.ts";
import { NOTHING } from "../containers/bag.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Identified } from "../requesters/identity.ts";
import type { Requester } from "../requesters/requester.ts";
import type { Resolver } from "../resolver.ts";
import type { Renewal } from "../rules/parking.ts";
import type { Run } from "../running/run.ts";
import { firstRequester } from "./demand.ts";
import type { RequesterSet } from "./requester_set.ts";
import { enqueue } from "./transitions.ts";

/** Where a requirement is in its life. `idle` is before that, after it, and while the store is stopped. */
export type WorkState =
  | "idle"
  | "debounced"
  | "queued"
  | "throttled"
  | "collecting"
  | "running"
  | "retrying"
  | "done"
  | "failed"
  | "parked"
  | "unhandled";

/** Why a requirement starts: for the app's input, as a reaction to another run or its own, or on request. */
export type Cause = "input" | "reaction" | "own" | "asked";

/**
 * The record of one requirement, kept while that is wanted, running or parked. The functions in this
 * folder change it: `demand.ts` who wants it, and `state.ts` and `transitions.ts` where it stands.
 */
export class Work implements Identified, Recoverable {
  declare readonly reconciler: Reconciler;
  declare id: string;
  declare readonly resolver: Resolver | undefined;
  declare requirement: Requirement;
  declare size: number;

  /** The requester that the work runs, or last ran, for. */
  declare owner: Requester;
  /** The work's index among its owner's. */
  slot = 0;
  /** Who wants the work now. A list of several changes in place, since every row may want the same. */
  requesters: readonly Requester[] = NOTHING;
  /** Keeps that list, once the work has had several requesters. */
  requesterSet: RequesterSet | undefined;
  /** How many of the requesters are callers. */
  callers = 0;
  /** Who last began or ceased to want the work. */
  declare lastChangedBy: Requester;
  /** The evaluation of a constraint that last required the work. */
  mark = 0;
  /** Whether the next review will look at the work. */
  isDue = false;
  /** Whether the work had a requester at the last review. */
  wanted = false;
  /** Whether one of those was a constraint. A caller neither hides a claim nor renews the work. */
  isRequired = false;
  /** Whether a constraint has wanted the work since its run began. */
  wasRequired = false;
  renewedBy: Renewal;

  state: WorkState = "idle";
  cause: Cause = "input";
  /** Whether the work dates from the outset of a cascade, and has not started yet. */
  declare isOriginal: boolean;
  /** Whether its run has outlived its module or a `reset()`, so that nothing may follow that run. */
  isOrphaned = false;
  run: Run | undefined;
  /** When the last run began. */
  ranAt = Infinity;
  /** Why the work is `failed` or `unhandled`. */
  error: unknown;
  /** The idempotency key, made when a resolver first asks. */
  key: bigint | undefined;
  /** While the work is parked, the facts that would wake it. */
  parkedOn: RunDependencies | undefined;
  /** When the debounce, the throttling, the retry delay or the wait for `every` ends. */
  wakeAt: number | undefined;
  /** Undoes what entering the state set up: a timer, or a place in a batch. */
  cancelWait: Cancel | undefined;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;

  constructor(owner: Requester, { id, requirement, size, resolver }: Identified) {
    const { reconciler } = owner;
    this.reconciler = reconciler;
    this.id = id;
    this.resolver = resolver;
    this.requirement = requirement;
    this.size = size;
    this.owner = owner;
    this.lastChangedBy = owner;
    this.isOriginal = reconciler.scheduler.isAtOutset;
    reconciler.works.add(this);
    owner.works.add(this);
  }

  /** What hooks are told. */
  get info(): WantedRequirement {
    const { id, requirement } = this;
    return { id, requirement, fromConstraint: firstRequester(this).id };
  }

  get isWaiting(): boolean {
    const { state } = this;
    return state === "queued" || state === "debounced" || state === "collecting" ||
      state === "throttled";
  }

  /** Whether the work holds up `settle()`, and what comes `after` its constraints. */
  get isBusy(): boolean {
    return this.run !== undefined || this.isWaiting;
  }

  /** For the error boundary: runs the work again, if it is parked and wanted. */
  retry(): void {
    if (this.parkedOn && this.wanted) enqueue(this, "asked");
  }

  /** For the error boundary: switches the work's constraints off. */
  setEnabled(enabled: boolean): void {
    for (const requester of [this.owner, ...this.requesters]) requester.setEnabled?.(enabled);
  }
}
