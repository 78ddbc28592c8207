import { after, type Cancel, type Clock, realClock } from "../timer.ts";

/** A timer stands still while its machine sleeps, so a long wait looks at the clock this often. */
const LOOK_MS = 60_000;

/** After so many minutes that took no real time, the clock is a fake one, and is looked at less. */
const FAKE_LOOKS = 200;

/** The `now` functions of clocks whose timers never fall behind them. */
export const punctual: WeakSet<Clock["now"]> = /* @__PURE__ */ new WeakSet();

/** The waits that look at their clocks when the page is shown. */
const looks = /* @__PURE__ */ new Set<() => void>();

function lookAll(): void {
  for (const look of [...looks]) if (looks.has(look)) look();
}

/** T3: calls `fn` once `clock.now()` has reached `at`, even if the machine has slept. */
export function atWallTime(clock: Clock, at: number, fn: () => void): Cancel {
  let stop: Cancel;
  let quickLooks = punctual.has(clock.now) ? Infinity : 0;
  const wait = () => {
    const since = realClock.now();
    const longest = LOOK_MS * 2 ** Math.max(quickLooks - FAKE_LOOKS, 0);
    stop = after(clock, Math.min(Math.max(at - clock.now(), 0), longest), () => {
      if (Math.abs(realClock.now() - since) < LOOK_MS / 10) quickLooks++;
      look();
    });
  };
  const look = () => {
    stop();
    if (clock.now() < at) return wait();
    cancel();
    fn();
  };
  const cancel = () => {
    stop();
    looks.delete(look);
    if (looks.size === 0) globalThis.document?.removeEventListener?.("visibilitychange", lookAll);
  };
  wait();
  looks.add(look);
  globalThis.document?.addEventListener?.("visibilitychange", lookAll);
  return cancel;
}
