/**
 * The retry policy of resolvers, loads and calls. Attempts count from 1.
 *
 * @module
 */
import type { TaskKind } from "./types.ts";

/** Whether to try again after `attempt` has failed with `error`. */
export function shouldRetry(task: TaskKind, error: unknown, attempt: number): boolean | undefined {
  const { attempts = 1, shouldRetry } = task.spec.retry ?? {};
  return attempt < attempts && (!shouldRetry || askPolicy(task, shouldRetry, error, attempt));
}

/** How long to wait after `attempt` has failed with `error`. */
export function retryDelay(task: TaskKind, error: unknown, attempt: number): number {
  const { delay, backoff, initialDelay = 100, maxDelay, jitter } = task.spec.retry!;
  const chosen = askPolicy(task, delay, error, attempt);
  if (typeof chosen === "number" && chosen >= 0) return chosen;
  let ms = initialDelay;
  if (backoff === "exponential") ms *= 2 ** (attempt - 1);
  if (backoff === "linear") ms *= attempt;
  ms = Math.min(ms, maxDelay ?? Math.max(initialDelay, 30_000));
  // At least half of the delay stays, so that jitter never undoes the backoff.
  return jitter ? ms * (1 + (task.runtime.random ?? Math.random)()) / 2 : ms;
}

/** Calls a function of the retry policy, and reports what that throws. */
function askPolicy<T>(
  task: TaskKind,
  fn: ((error: Error, attempt: number) => T) | undefined,
  error: unknown,
  attempt: number,
): T | undefined {
  try {
    return fn?.(error as Error, attempt);
  } catch (thrown) {
    task.runtime.errors.reportThrown("resolver", task.name, thrown);
  }
}
