/**
 * Wanting one requirement for one run, with no constraint: `run()`, a load, or a mutation's call.
 *
 * @module
 */
import type { Requirement } from "../../contract/mod.ts";
import { SetpointError } from "../../error.ts";
import { batchAsApp, reactions, review } from "../../graph/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import type { Cancel } from "../../timer.ts";
import { endCall, setWanted, updatePayload } from "../requirements/demand.ts";
import { reviewWork } from "../requirements/review_work.ts";
import { enqueue, rerun } from "../requirements/transitions.ts";
import { Work } from "../requirements/work.ts";
import type { Scope } from "../scope.ts";
import { identify } from "./identity.ts";
import { Requester } from "./requester.ts";

/** Whoever makes a call. */
export interface Caller {
  /** What hooks and `explain` give in place of a constraint's name. */
  name: string;
  /** Hears how the run went. */
  onEnd(outcome: Outcome): void;
  /** Whether someone will be given the error, which then stays off the console. True by default. */
  takesError?(): boolean;
  /** Hears that an attempt has failed and another will follow. */
  onRetry?(): void;
}

/**
 * Joins a requirement's run, or has one start. Gives the way to withdraw, which cancels the run at
 * once unless someone else wants it.
 */
export function call(scope: Scope, requirement: Requirement, caller: Caller): Cancel {
  if (scope.isRemoved) throw goneError(scope);
  const { reconciler } = scope;
  const requester = new Requester(scope, scope.prefix + caller.name, {}, reconciler.callersLine);
  const identified = identify(scope, requirement);
  requester.caller = caller;
  requester.works = scope.works;
  batchAsApp(() => {
    review();
    reconciler.scheduler.scheduleForInput();
    const work = reconciler.works.get(identified.id) ?? new Work(requester, identified);
    if (!work.run) updatePayload(work, identified);
    requester.required = [work];
    setWanted(work, requester, true);
    reviewWork(work, undefined);
    if (work.state === "debounced" || work.state === "unhandled") enqueue(work, work.cause);
    else rerun(work, reactions ? "reaction" : "input");
  });
  return () =>
    batchAsApp(() => {
      review();
      endCall(requester);
      review();
      reconciler.scheduler.schedule();
    });
}

/** The error for a caller whose module or store has gone. */
export function goneError({ prefix }: Scope): SetpointError {
  const subject = prefix ? `module "${prefix.slice(0, -1)}"` : "the system";
  return new SetpointError("DESTROYED", `Cannot run a requirement: ${subject} is gone.`);
}
