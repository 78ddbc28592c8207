import { after, type Clock } from "../timer.ts";
import type { StopSignal } from "./stop_signal.ts";

/** Resolves after `ms`, or as soon as `stop` says so. */
export function sleep(clock: Clock, ms: number, stop?: StopSignal): Promise<void> {
  return new Promise((resolve) => {
    if (stop?.isStopped) return resolve();
    const wake = () => {
      cancel();
      unsubscribe?.();
      resolve();
    };
    const cancel = after(clock, ms, wake);
    const unsubscribe = stop?.listen(wake);
  });
}

/** The length of the pause after so many tries, which doubles up to `maxMs` and is jittered. */
export function backoff(tries: number, maxMs: number): number {
  return Math.min(2 ** tries, maxMs) * (1 + Math.random()) / 2;
}

/** A function that calls `fn` the first time, and does nothing after that. */
export function once(fn: () => void): () => void {
  let isCalled = false;
  return () => {
    if (isCalled) return;
    isCalled = true;
    fn();
  };
}

/** Calls `fn` once: after `ms`, or sooner through the returned function. */
export function atTheLatest(clock: Clock, ms: number, fn: () => void): () => void {
  const fire = once(() => {
    cancel();
    fn();
  });
  const cancel = after(clock, ms, fire);
  return fire;
}
