import type { RetryPolicy } from "../module/mod.ts";

/** Which of the `errors` are worth another attempt. `report` hears if the policy itself throws. */
export function worthRetrying(
  { attempts = 1, shouldRetry }: RetryPolicy = {},
  errors: Iterable<unknown>,
  attempt: number,
  report: (thrown: unknown) => void,
): Set<unknown> {
  const isWorthIt = (error: unknown) => {
    try {
      return !shouldRetry || shouldRetry(error as Error, attempt);
    } catch (thrown) {
      report(thrown);
    }
  };
  return new Set(attempt < attempts ? [...new Set(errors)].filter(isWorthIt) : []);
}

/** How long to wait after `attempt` has failed with `error`. */
export function delayAfter(
  { delay, backoff, initialDelay = 100, maxDelay, jitter }: RetryPolicy,
  error: unknown,
  attempt: number,
  report: (thrown: unknown) => void,
  random: () => number = Math.random,
): number {
  try {
    const chosen = delay?.(error as Error, attempt);
    if (typeof chosen === "number" && chosen >= 0) return chosen;
  } catch (thrown) {
    report(thrown);
  }
  const factor = backoff === "exponential"
    ? 2 ** (attempt - 1)
    : backoff === "linear"
    ? attempt
    : 1;
  const ms = Math.min(initialDelay * factor, maxDelay ?? Math.max(initialDelay, 30_000));
  // At least half of the delay stays, so that jitter never undoes the backoff.
  return jitter ? ms * (1 + random()) / 2 : ms;
}
