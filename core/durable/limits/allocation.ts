/**
 * The arithmetic of a limit's record: who may have a place, and when there will next be one.
 *
 * @module
 */
import type { LimitRecord, LimitShare } from "../storage/format.ts";
import type { ResolverLimit } from "../types.ts";

/** The most times that a record lists. Past that, neighbours are merged into the later time. */
const MAX_START_TIMES = 256;

/** What one process has of a limit, and what it wants. */
export interface Demand {
  held: number;
  unstarted: number;
  /** When its attempts began that the record does not have yet. */
  newStarts: number[];
  /** Since when each of its requests has been waiting, oldest first. */
  waitingSince: number[];
}

export interface Allocation {
  /** How many of the requests get a place. */
  granted: number;
  /** The record's `starts`, brought up to date. */
  starts: LimitRecord["starts"];
  /** The earliest time at which the `rateLimit` could admit a request that it refuses now. */
  retryAt(request: number): number | undefined;
}

/** Gives places to a process's requests, given the other processes' shares that are still valid. */
export function allocate(
  { concurrency = Infinity, rateLimit }: ResolverLimit,
  recordedStarts: LimitRecord["starts"],
  others: LimitShare[],
  demand: Demand,
  now: number,
): Allocation {
  const { runs = Infinity, perMs = 0 } = rateLimit ?? {};
  const allStarts = [...recordedStarts, ...demand.newStarts.map((at): [number, number] => [at, 1])];
  const starts = compact(allStarts.filter(([at]) => rateLimit && at + perMs > now));
  const everyone = [demand, ...others];
  const freePlaces = concurrency - sum(everyone.map(({ held }) => held));
  const freeStarts = runs - sum(starts.map(([, count]) => count)) -
    sum(everyone.map(({ unstarted }) => unstarted));

  // A place is left for each process that has waited longer, or a busy one would starve the rest.
  const aheadOf = (since: number) => others.filter((other) => other.waitingSince! < since).length;
  const room = Math.min(freePlaces, freeStarts);
  const granted = demand.waitingSince.filter((since, n) => n + aheadOf(since) < room).length;

  function retryAt(request: number): number | undefined {
    let missing = request + 1 - freeStarts;
    if (missing <= 0) return;
    for (const [at, count] of starts) {
      missing -= count;
      if (missing <= 0) return at + perMs;
    }
    return now + perMs;
  }
  return { granted, starts, retryAt };
}

function compact(starts: LimitRecord["starts"]): LimitRecord["starts"] {
  const sorted = starts.sort(([a], [b]) => a - b);
  const span = sorted.length > MAX_START_TIMES ? sorted.at(-1)![0] - sorted[0][0] : 0;
  const step = 2 * span / MAX_START_TIMES;
  const merged: LimitRecord["starts"] = [];
  let groupStart = -Infinity;
  for (const [at, count] of sorted) {
    if (at - groupStart > step) {
      groupStart = at;
      merged.push([at, count]);
    } else {
      merged.push([at, merged.pop()![1] + count]);
    }
  }
  return merged;
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
