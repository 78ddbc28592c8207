import { isThenable } from "../graph/mod.ts";
import type { Runtime } from "../store/mod.ts";
import { after, type Cancel, timeoutError } from "../timer.ts";
import { retryDelay, shouldRetry } from "./retry.ts";
import type { Outcome, TaskSpec } from "./types.ts";

/**
 * One piece of async work, for a host that runs tasks in its own way. This class calls an attempt
 * and times it out. A subclass says what the end of an attempt means.
 */
export abstract class Task<Attempt> {
  declare readonly runtime: Runtime;
  /** The name of the resolver, query or mutation, for errors. */
  declare readonly name: string;
  declare readonly spec: TaskSpec;
  /** Ends the attempt's timeout, or the delay before the next attempt. */
  #cancelTimer: Cancel | undefined;

  constructor(runtime: Runtime, name: string, spec: TaskSpec) {
    this.runtime = runtime;
    this.name = name;
    this.spec = spec;
  }

  /** Calls the user's function. */
  protected abstract invoke(attempt: Attempt): unknown;
  /** The function has returned or thrown, which may be long after the attempt was given up. */
  protected abstract onOutcome(attempt: Attempt, outcome: Outcome): void;
  /** The attempt has taken longer than `timeout`. */
  protected abstract onTimeout(attempt: Attempt, error: Error): void;

  /** Makes an attempt, and says whether its outcome is still to come. */
  call(attempt: Attempt): boolean {
    const { timeout } = this.spec;
    if (timeout) {
      this.setTimer(timeout, () => {
        this.onTimeout(attempt, timeoutError(`Resolver "${this.name}"`, timeout));
      });
    }
    let value: unknown;
    try {
      value = this.invoke(attempt);
    } catch (error) {
      this.onOutcome(attempt, { error });
      return false;
    }
    if (!isThenable(value)) {
      this.onOutcome(attempt, { value });
      return false;
    }
    value.then(
      (value) => this.onOutcome(attempt, { value }),
      (error) => this.onOutcome(attempt, { error }),
    );
    return true;
  }

  /** Whether to try again after attempt `number` has failed with `error`. */
  shouldRetry(error: unknown, number: number): boolean | undefined {
    return shouldRetry(this, error, number);
  }

  /** How long to wait after attempt `number` has failed with `error`. */
  retryDelay(error: unknown, number: number): number {
    return retryDelay(this, error, number);
  }

  /** Sets the task's one timer. */
  setTimer(ms: number, fn: () => void): void {
    this.#cancelTimer = after(this.runtime.clock, ms, fn);
  }

  clearTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }
}
