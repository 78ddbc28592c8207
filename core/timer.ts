import { SetpointError } from "./error.ts";

/** The source of time for retries, timeouts, debounces, batches, ticks and `hasPassed`. */
export interface Clock {
  /** The time in milliseconds since the epoch. */
  now(): number;
  /** Calls `callback` after `ms`, and gives a handle. */
  setTimeout(callback: () => void, ms: number): unknown;
  /** Cancels the timer with that handle. */
  clearTimeout(handle: never): void;
}

/** Stops a timer. Calling it again, or after the timer has fired, does nothing. */
export type Cancel = () => void;

/** Looks the globals up on each use, so that a test's fake timers are honoured. */
export const globalClock: Clock = {
  now: () => Date.now(),
  setTimeout: (callback, ms) => setTimeout(callback, ms),
  clearTimeout: (handle) => clearTimeout(handle),
};

/** Takes the globals now, so that it stays real when a test fakes them. */
export const realClock: Clock = /* @__PURE__ */ ((set, clear): Clock => ({
  now: Date.now,
  setTimeout: (callback, ms) => set(callback, ms),
  clearTimeout: (handle) => clear(handle),
}))(setTimeout, clearTimeout);

/** Runtimes fire a longer timer at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** Calls `fn` after `ms` on `clock`, however long that is. */
export function after(clock: Clock, ms: number, fn: () => void): Cancel {
  let handle: unknown;
  const wait = (left: number) => {
    const next = left > MAX_DELAY ? () => wait(left - MAX_DELAY) : fn;
    handle = clock.setTimeout(next, Math.min(left, MAX_DELAY));
  };
  wait(ms);
  return () => clock.clearTimeout(handle as never);
}

/** Calls `fn` once the program has waited for something, in real time or on a fake `clock`. */
export function afterAnyWait(clock: Clock, fn: () => void): Cancel {
  const cancel = () => timers.forEach((stop) => stop());
  const fire = () => {
    cancel();
    fn();
  };
  const timers = [after(realClock, 0, fire), after(clock, 0, fire)];
  return cancel;
}

/** The error for something that took too long. It has the name that the platform gives these. */
export function timeoutError(what: string, ms: number, detail = ""): SetpointError {
  const error = new SetpointError("TIMEOUT", `${what} timed out after ${ms} ms${detail}.`);
  error.name = "TimeoutError";
  return error;
}
