import { SetpointError } from "../error.ts";
import { realClock } from "../timer.ts";
import { notSettled, runtimeOf } from "../store/mod.ts";

/** How {@linkcode settleWithFakeTimers} moves the time. */
export interface SettleOptions {
  /** The most fake time to spend, in ms. 5,000 by default. */
  totalTime?: number;
  /** How far each step goes, in ms. 10 by default. */
  stepSize?: number;
}

/** Waits until every chain of promises that can go on has ended, however long it is. */
export function flushMicrotasks(): Promise<void> {
  // Jest's jsdom has no channels.
  if (typeof MessageChannel === "undefined") {
    return new Promise((resolve) => realClock.setTimeout(resolve, 0));
  }
  // Messages are used because no fake timer library fakes them. It takes a round trip to be sure
  // of a new task: Deno can deliver a port's first message within a few microtasks.
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = () => port1.postMessage(0);
    port2.onmessage = () => {
      port1.close();
      port2.close();
      resolve();
    };
    port2.postMessage(0);
  });
}

/**
 * Moves fake time on in steps until the system has settled. Rejects, naming what is still busy, if
 * `totalTime` is not enough. `advance` is any library's, such as `vi.advanceTimersByTime`.
 */
export async function settleWithFakeTimers(
  system: { readonly isSettled: boolean },
  advance: (ms: number) => unknown,
  { totalTime = 5000, stepSize = 10 }: SettleOptions = {},
): Promise<void> {
  if (!(stepSize > 0)) {
    throw new SetpointError("INVALID_TEST", `"stepSize" must be above 0, not ${stepSize}.`);
  }
  await flushMicrotasks();
  for (let elapsed = 0; !system.isSettled; elapsed += stepSize) {
    if (elapsed >= totalTime) throw notSettled(runtimeOf(system), totalTime);
    await advance(Math.min(stepSize, totalTime - elapsed));
    await flushMicrotasks();
  }
}
