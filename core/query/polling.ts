import type { Entry } from "./entry.ts";

/** How often an entry loads while its data is in doubt. */
const DOUBT_MS = 5000;

/** When an entry is next polled, or `Infinity`. `endedAt` is the time at which its last load ended. */
export function nextPollAt(entry: Entry, endedAt: number, isInDoubt: boolean): number {
  const { options, runtime } = entry.parent;
  let interval = Infinity;
  for (const { everyMs = options.everyMs } of entry.subscribers) {
    const ms = typeof everyMs === "function" ? everyMs(entry.peek()) : everyMs;
    interval = Math.min(interval, ms || Infinity, isInDoubt ? DOUBT_MS : Infinity);
  }
  if (interval === Infinity) return interval;
  // A response from elsewhere puts the poll off too, unless a wrong clock has dated it in the future.
  const updatedAt = Math.min(entry.response?.updatedAt ?? 0, runtime.clock.now());
  return Math.max(endedAt, updatedAt) + interval;
}
