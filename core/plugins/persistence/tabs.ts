/**
 * Keeping tabs in step. `localStorage` has no lock, so two tabs can each read, change one fact and
 * write, and the later write lacks the earlier change. Both then hear of the other's write, see by
 * the times in the record what was lost, and put it back.
 *
 * @module
 */
import { entriesAmong } from "./entries.ts";
import type { Line, StoredRecord } from "./record.ts";
import type { PersistenceStorage } from "./types.ts";

/** A change older than this was not lost in a race: someone has cleared or replaced the record. */
export const RACE_MS = 10_000;

/** A collection's line `base`, with the entries that are `named` as the line `other` has them. */
export type Merge = (key: string, base: Line | undefined, other: Line, named: Set<string>) => Line;

/** Puts into `record` the changes in `other` that a race has cost it. Gives whether there were any. */
export function repair(
  record: StoredRecord,
  other: StoredRecord,
  now: number,
  tables: string[],
  merge: Merge,
): boolean {
  // A record with no times was not written by a tab that syncs, and is taken as meant.
  if (record.changedAt.size === 0 || record.version !== other.version) return false;
  const lost = [...other.changedAt]
    .filter(([key, time]) => time > Math.max(record.changedAt.get(key) ?? 0, now - RACE_MS));
  const lostKeys = lost.map(([key]) => key);
  const byEntry = tables.filter((key) => entriesAmong(other.changedAt.keys(), key).length > 0);
  for (const key of byEntry) {
    const named = new Set(entriesAmong(lostKeys, key));
    const line = other.lines.get(key);
    if (line && named.size > 0) {
      record.lines.set(key, merge(key, record.lines.get(key), line, named));
    }
  }
  for (const [key, time] of lost) {
    record.changedAt.set(key, time);
    if (byEntry.includes(key)) continue;
    const line = other.lines.get(key);
    if (line) record.lines.set(key, line);
    else record.lines.delete(key);
  }
  return lost.length > 0;
}

/** A line to the other tabs. */
export interface Tabs {
  /** Tells them that this tab has written. */
  announce(): void;
  close(): void;
}

/** Calls `hear` when another tab may have written, with what it wrote if that is known. */
export function connectTabs(
  storage: PersistenceStorage,
  key: string,
  hear: (text?: string) => void,
): Tabs {
  const onStorage = (event: StorageEvent) => {
    // `null` is from `clear()`. A wrapper around `localStorage` may have added to the key.
    if (event.storageArea !== storage) {
      if (event.key?.includes(key) ?? true) hear();
    } else if ((event.key ?? key) === key) hear(event.newValue ?? "");
  };
  globalThis.addEventListener?.("storage", onStorage);
  // Other storages have no event. Outside a page, a channel would keep the process alive.
  const channel = "document" in globalThis && typeof BroadcastChannel === "function"
    ? new BroadcastChannel(`setpoint:${key}`) as BroadcastChannel & { unref?(): void }
    : undefined;
  channel?.addEventListener("message", () => hear());
  channel?.unref?.();
  return {
    announce: () => channel?.postMessage(null),
    close() {
      globalThis.removeEventListener?.("storage", onStorage);
      channel?.close();
    },
  };
}
