import { type Cancel, type Clock, globalClock } from "../timer.ts";

/** Runtimes fire a longer timer at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** Calls `fn` after `ms`, or sooner if that is weeks. With `isIdle`, the wait keeps no process alive. */
export function startTimer(
  clock: Clock,
  ms: number,
  isIdle: boolean | undefined,
  fn: () => void,
): Cancel {
  const handle = clock.setTimeout(fn, Math.min(Math.max(ms, 0), MAX_DELAY));
  if (isIdle) {
    // Older versions of Deno return a number.
    const { Deno } = globalThis as { Deno?: { unrefTimer(handle: number): void } };
    if (typeof handle !== "number") (handle as { unref?(): void } | undefined)?.unref?.();
    else if (clock === globalClock) Deno?.unrefTimer(handle);
  }
  return () => clock.clearTimeout(handle as never);
}
