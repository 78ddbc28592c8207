/**
 * C3: the calls of one async `when`, and what waits for them, in the order in which it all happened.
 * Each result takes effect in that order, and in the name of the writer whose change led to the
 * call. So the outcomes are those of a sync `when`, only later.
 *
 * @module
 */
import { actAs, review, type Writer } from "../../graph/mod.ts";
import type { Cancel } from "../../timer.ts";
import { reviewCount } from "../changes/agendas.ts";
import type { Constraint } from "./constraint.ts";
import type { Requester } from "./requester.ts";

/** A call of `when`, or something that waits for the calls before it. */
export interface QueueEntry {
  /** For a call, the review that made it. */
  readonly asOf?: number;
  /** Whose change led to the call. */
  readonly by?: Writer;
  /** Absent until the call has a result. */
  apply?: (asOf?: number) => void;
  cancelWait?: Cancel;
}

/** Whether a call has yet to take effect: any, or one for a change by a writer who passes `test`. */
export function isOpen(requester: Requester, test?: (by: Writer) => unknown): boolean {
  return !!requester.conditions?.some((entry) => entry.asOf && (!test || test(entry.by)));
}

/** Calls `apply` once the requester's async `when` has caught up with the changes so far. */
export function afterConditions(requester: Requester, apply: () => void): void {
  if (isOpen(requester)) requester.conditions!.push({ apply });
  else apply();
}

/** Adds a call of `when`, for a change `by` some writer. */
export function addCall(
  constraint: Constraint,
  by: Writer,
  apply?: QueueEntry["apply"],
): QueueEntry {
  const entry = { by, asOf: reviewCount, apply };
  constraint.conditions ??= [];
  constraint.conditions.push(entry);
  constraint.countConditions(1);
  return entry;
}

/** Ignores the calls that have no result yet. */
export function stopWaiting(constraint: Constraint): void {
  for (const entry of constraint.conditions!) {
    entry.cancelWait?.();
    entry.apply ??= ignore;
  }
}

/** Ignores all calls, and lets what waits for them go on. */
export function clearConditions(constraint: Constraint): void {
  if (!constraint.conditions) return;
  stopWaiting(constraint);
  for (const entry of constraint.conditions) {
    if (entry.asOf) entry.apply = ignore;
  }
  applyInOrder(constraint);
}

/** Lets the results at the front of the queue take effect. */
export function applyInOrder(constraint: Constraint): void {
  if (constraint.isApplying) return;
  constraint.isApplying = true;
  try {
    while (constraint.conditions![0]?.apply) {
      const { by, asOf, apply } = constraint.conditions!.shift()!;
      actAs(by);
      if (asOf) constraint.countConditions(-1);
      apply!(asOf);
      review();
    }
  } finally {
    constraint.isApplying = false;
    constraint.reconciler.scheduler.schedule();
  }
}

function ignore(): void {}
