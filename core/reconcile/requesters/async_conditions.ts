import { actAs, review, type Writer } from "../../graph/mod.ts";
import type { Outcome } from "../../task/mod.ts";
import { after, type Cancel, timeoutError } from "../../timer.ts";
import { reviewCount } from "../changes/agendas.ts";
import { react } from "../changes/reaction.ts";
import type { Constraint } from "./constraint.ts";

/** What to do about one result of `when`. */
export interface Conclusion {
  apply(): void;
  /** Whether the results of earlier calls can still make a difference. */
  needsEarlier?: boolean;
}

/** A call of `when`, or something that waits for the calls before it. */
interface Entry {
  readonly isCondition: boolean;
  /** Whose change led to the call, and the review that saw that change. */
  readonly by: Writer;
  readonly asOf: number;
  /** Absent until the call has a result. */
  apply: (() => void) | undefined;
  cancelTimeout?: Cancel;
}

/**
 * C3: the calls of one async `when`, and what waits for them, in the order in which it all happened.
 * Each result takes effect in that order, and in the name of the writer whose change led to the
 * call. So the outcomes are those of a sync `when`, only later.
 */
export class AsyncConditionQueue {
  /** While a result is being applied, the review that made the call. */
  asOf: number | undefined;
  readonly #constraint: Constraint;
  readonly #entries: Entry[] = [];
  #isApplying = false;

  constructor(constraint: Constraint) {
    this.#constraint = constraint;
  }

  /** Whether a call has yet to take effect: any, or one for a change by a writer who passes `test`. */
  isOpen(test?: (by: Writer) => unknown): boolean {
    return this.#entries.some(({ isCondition, by }) => isCondition && (!test || test(by)));
  }

  /** Waits for the promise of a call. `conclude` is also told whether no call has been made since. */
  add(
    by: Writer,
    promise: PromiseLike<unknown>,
    conclude: (outcome: Outcome, isLatest: boolean) => Conclusion | undefined,
  ): void {
    const { runtime, spec: { timeout = 5000 } } = this.#constraint;
    const entry = this.#append(true, by);
    // `react` reviews first, since a change that the review finds makes this result an outdated one.
    const settle = (outcome: Outcome) =>
      react(() => {
        if (entry.apply) return;
        const isLatest = this.#entries.findLast(({ isCondition }) => isCondition) === entry;
        const conclusion = conclude(outcome, isLatest);
        if (isLatest && !conclusion?.needsEarlier) this.#stopWaiting();
        entry.cancelTimeout!();
        entry.apply = conclusion?.apply ?? ignore;
        this.#applyInOrder();
      });
    entry.cancelTimeout = after(runtime.clock, timeout, () => {
      settle({ error: timeoutError(`Constraint "${this.#constraint.label}"`, timeout) });
    });
    promise.then((value) => settle({ value }), (error) => settle({ error }));
  }

  /** Adds a result that was there at once, behind the calls that are open. */
  addResult(by: Writer, { apply, needsEarlier }: Conclusion): void {
    if (!needsEarlier) this.#stopWaiting();
    this.#append(true, by, apply);
    // This is called in a review, and each result needs a review of its own.
    this.#constraint.reconciler.scheduler.defer(() => react(() => this.#applyInOrder()));
  }

  /** Calls `fn` once the calls so far have taken effect. */
  push(fn: () => void): void {
    this.#append(false, undefined, fn);
  }

  /** Ignores all open calls, and lets what waits for them go on. */
  clear(): void {
    this.#stopWaiting();
    for (const entry of this.#entries) {
      if (entry.isCondition) entry.apply = ignore;
    }
    this.#applyInOrder();
  }

  #append(isCondition: boolean, by: Writer, apply?: () => void): Entry {
    const entry = { isCondition, by, asOf: reviewCount, apply };
    this.#entries.push(entry);
    if (isCondition) this.#count(1);
    return entry;
  }

  #count(delta: number): void {
    const constraint = this.#constraint;
    constraint.runtime.busy += delta;
    constraint.reconciler.openConditions += delta;
    constraint.countConditions(delta);
  }

  #stopWaiting(): void {
    for (const entry of this.#entries) {
      entry.cancelTimeout?.();
      entry.apply ??= ignore;
    }
  }

  #applyInOrder(): void {
    if (this.#isApplying) return;
    this.#isApplying = true;
    try {
      while (this.#entries[0]?.apply) {
        const { isCondition, by, asOf, apply } = this.#entries.shift()!;
        actAs(by);
        if (isCondition) this.#count(-1);
        this.asOf = asOf;
        apply!();
        this.asOf = undefined;
        review();
      }
    } finally {
      this.#isApplying = false;
      this.#constraint.reconciler.scheduler.schedule();
    }
  }
}

function ignore(): void {}
