/**
 * `localStorage` has no lock, so two tabs can each read, change one fact and write, and the later
 * write lacks the earlier change. With `syncTabs`, both then hear of the other's write, see by the
 * times in the record what was lost, and put it back.
 *
 * @module
 */
import { GENERATIONS, type Generations, parseGenerations } from "./generations.ts";
import { type Line, parseRecord, recordOf, type StoredRecord } from "./record.ts";
import { attempt } from "./steps.ts";
import type { Notice } from "./tabs.ts";

/** A change older than this was not lost in a race: someone has cleared or replaced the record. */
const RACE_MS = 10_000;

/** A collection's line `base`, with the named `entries` as the line `other` has them. */
export type Merge = (key: string, base: Line | undefined, other: Line, entries: string[]) => Line;

/** A record that may have a change, or a reset, which a race has cost the stored one. */
export interface Rival {
  record: StoredRecord;
  generations: Generations;
}

/** The records that other tabs have written since the last removal among the notices. */
export function rivalsIn(notices: Notice[]): Rival[] {
  let rivals: Rival[] = [];
  for (const { text } of notices) {
    if (text === "") rivals = [];
    const record = text && attempt(() => parseRecord(text, () => recordOf(0)));
    if (record) {
      rivals.push({ record, generations: parseGenerations(record.lines.get(GENERATIONS)) });
    }
  }
  return rivals;
}

/** Notes in `changedAt` that a fact has changed now, and with it those entries of a collection. */
export function stamp(
  changedAt: Map<string, number>,
  key: string,
  entries: Iterable<string>,
  now: number,
): void {
  for (const name of [key, ...[...entries].map((entry) => `${key}[${entry}]`)]) {
    changedAt.set(name, Math.max(now, (changedAt.get(name) ?? 0) + 1));
  }
}

/** `changedAt` without the entries whose races are over. */
export function withoutOldEntries(
  { changedAt, lines }: StoredRecord,
  now: number,
): Map<string, number> {
  return new Map([...changedAt].filter(([name, time]) => time > now - RACE_MS || lines.has(name)));
}

/** Puts into `record` the changes in `other` that a race has cost it. Gives whether there were any. */
export function repair(
  record: StoredRecord,
  other: StoredRecord,
  now: number,
  merge: Merge,
): boolean {
  // A record with no times was not written by a tab that syncs, and is taken as meant.
  if (record.changedAt.size === 0 || record.version !== other.version) return false;
  const lost = new Map(
    [...other.changedAt]
      .filter(([name, time]) => time > Math.max(record.changedAt.get(name) ?? 0, now - RACE_MS)),
  );
  if (lost.size === 0) return false;
  for (const key of new Set([...record.lines.keys(), ...other.lines.keys()])) {
    const line = other.lines.get(key);
    if (line && entriesAmong(other.changedAt, key).length > 0) {
      const entries = entriesAmong(lost, key);
      if (entries.length > 0) {
        record.lines.set(key, merge(key, record.lines.get(key), line, entries));
      }
    } else if (lost.has(key)) {
      if (line) record.lines.set(key, line);
      else record.lines.delete(key);
    }
  }
  for (const [name, time] of lost) record.changedAt.set(name, time);
  return true;
}

/** The entries of a collection that have times. */
function entriesAmong(times: Map<string, number>, key: string): string[] {
  const names = [...times.keys()].filter((name) => name.startsWith(`${key}[`));
  return names.map((name) => name.slice(key.length + 1, -1));
}
