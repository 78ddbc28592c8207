/**
 * A fact's generation is the time of its last reset, or 0. What was stored in an earlier generation
 * is void, so a tab that has not heard of a reset cannot bring the old data back.
 *
 * @module
 */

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

/**
 * The generations as they were at the time `then`. One that is later than `now` comes from a clock
 * that has since gone back, and so counts as old.
 */
export function asOf(generations: Generations, then: number, now: number): Generations {
  return new Map(
    [...generations].map(([key, time]) => [key, time > then && time <= now ? 0 : time]),
  );
}

/**
 * A store's `own` generations after a reset. The new one is above all that were `stored` when the
 * reset began, whatever the clock says. A reset that began later stays later, even if it landed first.
 */
export function afterReset(
  own: Generations,
  { name, kept, at, isHeard }: Reset,
  stored: Generations,
  now: number,
): Generations {
  const highest = Math.max(0, ...own.values(), ...asOf(stored, at, now).values());
  const generation = isHeard ? at : Math.max(at, highest + 1);
  return latestOf(own, new Map([[name, generation], ...kept.map((key) => [key, 0] as const)]));
}
