/**
 * What React Native's `AbortSignal` lacks.
 *
 * @module
 */

/** An aborted signal's `reason`, or an `AbortError` where signals have none. */
export function reasonOf(signal: AbortSignal): unknown {
  if ("reason" in signal) return signal.reason;
  return Object.assign(new Error("The operation was aborted."), { name: "AbortError" });
}

/** As `signal.throwIfAborted()`. */
export function throwIfAborted(signal: AbortSignal): void {
  if (signal.aborted) throw reasonOf(signal);
}
