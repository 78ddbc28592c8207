/**
 * `localStorage` has no lock, so two tabs can each read, change one fact and write, and the later
 * write lacks the earlier change. With `syncTabs`, both then hear of the other's write, see by the
 * times in the record what was lost, and put it back.
 *
 * @module
 */
import type { Tracker } from "../../collection/mod.ts";
import { ALL, isResetSince } from "./generations.ts";
import type { StoredRecord } from "./record.ts";

/** A change older than this was not lost in a race: someone has cleared or replaced the record. */
const RACE_MS = 10_000;

/** Notes in `changedAt` that a fact has changed now, and with it those entries of a collection. */
export function stamp(
  { changedAt, lines }: StoredRecord,
  key: string,
  entries: string[] = [],
  now: number,
): void {
  // The time of an entry, or of a fact that has gone, is needed only while its race lasts.
  for (const [name, time] of changedAt) {
    if (time <= now - RACE_MS && !lines.has(name)) changedAt.delete(name);
  }
  for (const name of [key, ...entries.map((entry) => `${key}[${entry}]`)]) {
    changedAt.set(name, Math.max(now, (changedAt.get(name) ?? 0) + 1));
  }
}

/** Puts into `record` the changes in `other` that a race has cost it. Gives whether there were any. */
export function repair(
  record: StoredRecord,
  other: StoredRecord,
  now: number,
  trackerOf: (key: string) => Tracker | undefined,
): boolean {
  const { changedAt, lines } = record;
  // A record with no times was not written by a tab that syncs, and is taken as meant.
  if (changedAt.size === 0 || record.version !== other.version) return false;
  if (isResetSince(other.generations, record.generations, ALL)) return false;
  const lost = [...other.changedAt]
    .filter(([name, time]) => time > Math.max(changedAt.get(name) ?? 0, now - RACE_MS));
  let isRepaired = false;
  for (const key of lost.length > 0 ? new Set([...lines.keys(), ...other.lines.keys()]) : []) {
    const isEntry = (name: string) => name.startsWith(`${key}[`);
    const times = lost.filter(([name]) => name === key || isEntry(name));
    if (times.length === 0) continue;
    let line = other.lines.get(key);
    if (line && [...other.changedAt.keys()].some(isEntry)) {
      const entries = times.map(([name]) => name.slice(key.length + 1, -1));
      line = trackerOf(key)?.merge?.(lines.get(key) ?? "", line, entries);
      // A tab that lacks the collection leaves the repair to one that has it.
      if (!line) continue;
    }
    if (line) lines.set(key, line);
    else lines.delete(key);
    for (const [name, time] of times) changedAt.set(name, time);
    isRepaired = true;
  }
  return isRepaired;
}
