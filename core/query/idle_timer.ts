import { type Clock, globalClock } from "../timer.ts";

/** The same clock, with timers that keep no process alive. */
export function withIdleTimers(clock: Clock): Clock {
  return {
    now: () => clock.now(),
    clearTimeout: (handle) => clock.clearTimeout(handle),
    setTimeout(callback, ms) {
      const handle = clock.setTimeout(callback, ms) as number | { unref?(): void } | undefined;
      // Older versions of Deno give a number.
      const { Deno } = globalThis as { Deno?: { unrefTimer(handle: number): void } };
      if (typeof handle !== "number") handle?.unref?.();
      else if (clock === globalClock) Deno?.unrefTimer(handle);
      return handle;
    },
  };
}
