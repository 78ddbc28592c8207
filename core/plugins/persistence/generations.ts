/**
 * A fact's generation is the time of its last reset, or 0. What was stored in an earlier generation
 * is void, so a tab that has not heard of a reset cannot bring the old data back.
 *
 * @module
 */
import { type Line, timesIn } from "./record.ts";
import { attempt } from "./steps.ts";

/** The name under which generations are stored, in the record and beside it. */
export const GENERATIONS = "$resets";

/** Stands for every fact that has no generation of its own. */
export const ALL = "*";

/** Generations by fact. */
export type Generations = ReadonlyMap<string, number>;

/** A reset of the store, or of one query or mutation. */
export interface Reset {
  /** The fact's key, or `ALL`. */
  readonly name: string;
  readonly kept: readonly string[];
  readonly at: number;
  /** Whether it repeats another tab's reset, whose generation it then shares. */
  readonly isHeard?: boolean;
}

export function generationOf(generations: Generations, name: string): number {
  return generations.get(name) ?? generations.get(ALL) ?? 0;
}

/** Whether `later` knows of a reset of that fact that `earlier` does not. */
export function isResetSince(earlier: Generations, later: Generations, name: string): boolean {
  return generationOf(earlier, name) < generationOf(later, name);
}

/** Whether `later` knows of any reset that `earlier` does not. */
export function hasResetSince(earlier: Generations, later: Generations): boolean {
  return [...earlier.keys(), ...later.keys()].some((name) => isResetSince(earlier, later, name));
}

/** The later generation of each fact. */
export function latestOf(a: Generations, b: Generations): Generations {
  const latest = new Map<string, number>();
  for (const name of [...a.keys(), ...b.keys()]) {
    latest.set(name, Math.max(generationOf(a, name), generationOf(b, name)));
  }
  return latest;
}

/** `before` after a reset. Its generation is above all that are `known`, whatever the clock says. */
export function afterReset(before: Generations, reset: Reset, known: Generations): Generations {
  const { name, kept, at, isHeard } = reset;
  const generation = isHeard ? at : Math.max(at, Math.max(0, ...known.values()) + 1);
  const unchanged = kept.map((key) => [key, 0] as const);
  return latestOf(before, new Map([[name, generation], ...unchanged]));
}

/** The generations as they were before any reset after the time `from`, and up to `to`. */
export function withoutResetsIn(generations: Generations, from: number, to: number): Generations {
  return new Map(
    [...generations].map(([key, time]) => [key, time > from && time <= to ? 0 : time]),
  );
}

export function parseGenerations(line: Line | undefined): Generations {
  return timesIn(line && attempt(() => JSON.parse(line)));
}

export function lineOfGenerations(generations: Generations): Line {
  return JSON.stringify(Object.fromEntries(generations));
}
