import { type Clock, globalClock } from "../timer.ts";

/** Runtimes fire a longer timer at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** A timer that is set to a time on a clock. It rings early if that is weeks away. */
export interface Alarm {
  /** When the alarm rings, or `Infinity` while it is off. */
  at: number;
  set(at: number): void;
}

/** An alarm that calls `ring` with the time that it was set to. With `isIdle`, it keeps no process alive. */
export function createAlarm(clock: Clock, ring: (at: number) => void, isIdle?: boolean): Alarm {
  let handle: unknown;
  const alarm: Alarm = {
    at: Infinity,
    set(at) {
      if (at === alarm.at) return;
      if (alarm.at < Infinity) clock.clearTimeout(handle as never);
      alarm.at = at;
      if (at === Infinity) return;
      handle = clock.setTimeout(() => {
        alarm.at = Infinity;
        ring(at);
      }, Math.min(Math.max(at - clock.now(), 0), MAX_DELAY));
      if (isIdle) unref(clock, handle);
    },
  };
  return alarm;
}

function unref(clock: Clock, handle: unknown): void {
  // Older versions of Deno return a number.
  const { Deno } = globalThis as { Deno?: { unrefTimer(handle: number): void } };
  if (typeof handle !== "number") (handle as { unref?(): void } | undefined)?.unref?.();
  else if (clock === globalClock) Deno?.unrefTimer(handle);
}
