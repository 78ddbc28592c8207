import type { Requirement } from "../../contract/mod.ts";
import { SetpointError } from "../../error.ts";
import { batchAsApp, reactions, review } from "../../graph/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import type { Cancel } from "../../timer.ts";
import { NOTHING } from "../containers/bag.ts";
import { setWanted, updatePayload } from "../requirements/demand.ts";
import { reviewWork } from "../requirements/review_work.ts";
import { enqueue, rerun } from "../requirements/transitions.ts";
import { Work } from "../requirements/work.ts";
import type { Scope } from "../scope.ts";
import { identify } from "./identity.ts";
import { Requester } from "./requester.ts";

/** What goes with a call. */
export interface CallOptions {
  /** What hooks and `explain` give in place of a constraint's name. */
  name: string;
  /** Hears how the run went. */
  onEnd(outcome: Outcome): void;
  /** Whether someone will be given the error, which then stays off the console. True by default. */
  takesError?(): boolean;
  /** Hears that an attempt has failed and another will follow. */
  onRetry?(): void;
}

/** Wants one requirement for one run, with no constraint: `run()`, a load, or a mutation's call. */
export class Caller extends Requester {
  readonly isCaller = true;
  readonly node: undefined;
  declare readonly options: CallOptions;

  constructor(scope: Scope, options: CallOptions) {
    super(scope, scope.prefix + options.name, {}, scope.reconciler.callersRank);
    this.options = options;
  }

  /** Tells whoever called how it went, unless they have been told or have withdrawn. */
  end(outcome: Outcome): void {
    if (this.required.length === 0) return;
    stopWanting(this);
    this.options.onEnd(outcome);
  }

  /** A scope lists a caller while that waits or has a run, so that removing the module finds both. */
  override countBusy(delta: number): void {
    this.busy += delta;
    if (this.busy + this.required.length > 0) this.scope.callers.add(this);
    else this.scope.callers.delete(this);
  }
}

/**
 * Joins a requirement's run, or has one start. Gives the way to withdraw, which cancels the run at
 * once unless someone else wants it.
 */
export function call(scope: Scope, requirement: Requirement, options: CallOptions): Cancel {
  if (scope.isRemoved) throw goneError(scope);
  const { scheduler, works } = scope.reconciler;
  const caller = new Caller(scope, options);
  const identified = identify(scope, requirement);
  batchAsApp(() => {
    review();
    scheduler.scheduleForInput();
    const work = works.get(identified.id) ?? new Work(caller, identified);
    if (!work.run) updatePayload(work, identified);
    caller.required = [work];
    scope.callers.add(caller);
    setWanted(work, caller, true);
    reviewWork(work, undefined);
    if (work.state === "debounced" || work.state === "unhandled") enqueue(work, work.cause);
    else rerun(work, reactions ? "reaction" : "input");
  });
  return () =>
    batchAsApp(() => {
      review();
      stopWanting(caller);
      review();
      scheduler.schedule();
    });
}

/** The error for a caller whose module or store has gone. */
export function goneError({ prefix }: Scope): SetpointError {
  const subject = prefix ? `module "${prefix.slice(0, -1)}"` : "the system";
  return new SetpointError("DESTROYED", `Cannot run a requirement: ${subject} is gone.`);
}

function stopWanting(caller: Caller): void {
  for (const work of caller.required) setWanted(work, caller, false);
  caller.required = NOTHING;
  caller.countBusy(0);
}
