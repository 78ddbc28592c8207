/**
 * Runs tasks in a store that has no reconciler.
 *
 * @module
 */
import { batch } from "../graph/mod.ts";
import { destroyedError } from "../store/mod.ts";
import { after, type Cancel, timeoutError } from "../timer.ts";
import { randomKey } from "./keys.ts";
import { LazyAbortController } from "./lazy_abort.ts";
import { Limiter } from "./limiter.ts";
import { retryDelay, shouldRetry } from "./retry.ts";
import type { Outcome, TaskInput, TaskKind, TaskRunner } from "./types.ts";

/** What a task's function is told. A literal with getters would keep the garbage collector busy. */
class Attempt extends LazyAbortController {
  declare readonly attempt: number;
  readonly #getKey: () => string;

  constructor(attempt: number, getKey: () => string) {
    super();
    this.attempt = attempt;
    this.#getKey = getKey;
  }

  get idempotencyKey(): string {
    return this.#getKey();
  }
}

/** Starts tasks in the order of their arrival, as far as the limits allow. */
export function createQueue(kind: TaskKind): TaskRunner {
  const { runtime, name, spec } = kind;
  const { clock } = runtime;
  const limiter = new Limiter(spec, clock);
  /** The function that begins each task that has yet to. */
  const waiting = new Set<() => void>();
  let cancelWait: Cancel | undefined;

  function startWaiting(): void {
    cancelWait?.();
    for (const begin of waiting) {
      const { waitMs } = limiter;
      if (waitMs > 0) {
        if (waitMs < Infinity) cancelWait = after(clock, waitMs, startWaiting);
        return;
      }
      waiting.delete(begin);
      limiter.active++;
      limiter.countStart();
      begin();
    }
  }

  /** Takes in that a task has come or gone. */
  function countTask(delta: 1 | -1): void {
    if (waiting.size > 0) Promise.resolve().then(startWaiting);
    else cancelWait?.();
    runtime.busy += delta;
    batch(() => runtime.noteActivity());
    runtime.resolveIfSettled();
  }

  return (payload, onEnd, takesError, onRetry) => {
    let isWanted = true;
    let count = 0;
    let inFlight: Attempt | undefined;
    /** Ends the attempt's timeout, or the delay before the next attempt. */
    let cancelTimer: Cancel | undefined;
    let key: string | undefined;

    function getKey(): string {
      key ??= randomKey(runtime.random);
      return key;
    }

    async function makeAttempt(): Promise<void> {
      count++;
      const attempt = new Attempt(count, getKey);
      inFlight = attempt;
      if (spec.timeout) {
        cancelTimer = after(clock, spec.timeout, () => {
          const error = timeoutError(`Resolver "${name}"`, spec.timeout!);
          attempt.abort(error);
          endAttempt({ error });
        });
      }
      let outcome: Outcome;
      try {
        outcome = { value: await spec.resolve!(payload as TaskInput, attempt) };
      } catch (error) {
        outcome = { error };
      }
      if (attempt === inFlight) endAttempt(outcome);
    }

    function endAttempt(outcome: Outcome): void {
      inFlight = undefined;
      cancelTimer?.();
      if ("error" in outcome) {
        const { error } = outcome;
        if (isWanted && shouldRetry(kind, error, count)) {
          cancelTimer = after(clock, retryDelay(kind, error, count), makeAttempt);
          return onRetry?.();
        }
        runtime.errors.reportThrown("resolver", name, error, isWanted && takesError(), spec.noun);
      }
      answer(outcome);
      close();
    }

    function answer(outcome: Outcome): void {
      if (!isWanted) return;
      isWanted = false;
      onEnd(outcome);
    }

    waiting.add(makeAttempt);
    countTask(1);
    const close = runtime.addCleanup(() => {
      const attempt = inFlight;
      inFlight = undefined;
      if (!waiting.delete(makeAttempt)) limiter.active--;
      cancelTimer?.();
      attempt?.abort();
      // Only `destroy()` closes a task that is still wanted.
      if (isWanted) answer({ error: destroyedError(`Running "${name}"`) });
      countTask(-1);
    });

    return () => {
      isWanted = false;
      if (spec.cancel !== "never" || !inFlight) close();
    };
  };
}
