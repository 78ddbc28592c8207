import { SetpointError } from "../error.ts";
import type { Clock } from "../timer.ts";
import { TimerQueue } from "./timer_queue.ts";
import { flushMicrotasks } from "./waiting.ts";

/** Time that moves only when told to. Pass it as a system's `clock`. */
export interface FakeTimers extends Clock {
  /** Cancels the timer that `setTimeout` gave this handle for. */
  clearTimeout(handle: unknown): void;
  /** Moves on by `ms`, firing timers in order. Promises run before and after each. */
  advance(ms: number): Promise<void>;
  /** Moves on to the next timer, if there is one, and fires it. */
  next(): Promise<void>;
  /** Fires timers until none is left. Rejects if they never end, as with `tickMs`. */
  runAll(): Promise<void>;
  /** Drops all timers and goes back to time 0. */
  reset(): void;
}

/** How many new timers may fire before they count as an endless chain. */
const ENDLESS = 10_000;

/** Makes a clock that starts at 0. It leaves the global timers alone. */
export function createFakeTimers(): FakeTimers {
  const queue = new TimerQueue(0);
  const { timers, now, setTimeout, clearTimeout } = queue;

  async function fireNext(): Promise<void> {
    queue.fireNext();
    await flushMicrotasks();
  }

  async function fireUntil(end: number): Promise<void> {
    await flushMicrotasks();
    let allowed = ENDLESS + timers.length;
    while (timers[0]?.at <= end) {
      // With an end time, a chain is only endless if time stands still. So progress resets the
      // limit.
      if (end !== Infinity && timers[0].at > now()) allowed = ENDLESS + timers.length;
      if (allowed === 0) {
        throw new SetpointError(
          "INVALID_TEST",
          `The timers have not ended after ${ENDLESS} more were set. If they repeat, use advance(ms).`,
        );
      }
      allowed--;
      await fireNext();
    }
  }

  return {
    now,
    setTimeout,
    clearTimeout,
    async advance(ms) {
      if (!(ms >= 0 && ms < Infinity)) {
        throw new SetpointError("INVALID_TEST", `Cannot advance by ${ms} ms. Give 0 or more.`);
      }
      const end = now() + ms;
      await fireUntil(end);
      queue.time = Math.max(now(), end);
    },
    async next() {
      await flushMicrotasks();
      if (timers.length > 0) await fireNext();
    },
    runAll: () => fireUntil(Infinity),
    reset() {
      queue.time = 0;
      timers.length = 0;
    },
  };
}
