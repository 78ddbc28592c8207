/**
 * Events that wait for a time. They are kept outside the inbox, so that they hold up no other, and
 * any process moves them into it when their time has come. That needs no lease.
 *
 * @module
 */
import type { Listed } from "../storage/database.ts";
import { damaged, refuseNewer, type TimersRecord } from "../storage/format.ts";
import type { KvAtomic, KvEntry } from "../storage/kv_store.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { appendToInbox, inboxIn, type NewEvent } from "./inbox.ts";
import { retryConflicts } from "./retry_conflicts.ts";

/** So many of the largest events fit in one operation. */
const TIMERS_PER_WRITE = 8;

/** The record in an id's timers key, if there is one. Throws if it is newer or damaged. */
export function timersIn({ value, versionstamp }: KvEntry, name: string): TimersRecord | undefined {
  if (versionstamp === null) return;
  refuseNewer(value, name, Infinity);
  const { at, next, count, version } = Object(value);
  if ([at, next, count, version].every(Number.isFinite)) return value as TimersRecord;
  throw damaged(name, "its list of timed events is malformed");
}

export function hasDueTimer({ value }: KvEntry, now: number): boolean {
  return Object(value).at <= now;
}

export function addTimer(op: KvAtomic, keys: RecordKeys, found: KvEntry, event: NewEvent): void {
  const { at = Infinity, next = 0, count = 0, version = 0 } = timersIn(found, keys.name) ?? {};
  op.set(keys.key("timer", keys.id, event.at, next), event.bytes);
  replaceRecord(op, keys, found, {
    format: 3,
    version: Math.max(version, event.version),
    at: Math.min(at, event.at),
    next: next + 1,
    count: count + 1,
  });
}

/** Moves the events whose time has come into the inbox, in the order of their times. */
export async function releaseDueTimers(keys: RecordKeys): Promise<void> {
  const now = keys.settings.clock.now();
  while (await releaseSome(keys, now));
}

/** Deletes all of an id's timed events, given a reading of its timers key. */
export async function deleteTimers(keys: RecordKeys, found: KvEntry): Promise<void> {
  let hasMore = found.versionstamp !== null;
  while (hasMore) {
    hasMore = await retryConflicts(keys, async () => {
      const [timers] = await keys.get(keys.timersKey);
      const page = await firstTimers(keys);
      const removed = page.slice(0, TIMERS_PER_WRITE);
      const next = page[removed.length];
      return { result: !!next, write: (op) => removeTimers(op, keys, timers, removed, next) };
    });
  }
}

/** Says whether more are due. */
function releaseSome(keys: RecordKeys, now: number): Promise<boolean> {
  return retryConflicts(keys, async () => {
    const [state, inbox, timers] = await keys.get(keys.stateKey, keys.inboxKey, keys.timersKey);
    const record = timersIn(timers, keys.name);
    if (!record || record.at > now) return { result: false };
    refuseNewer(inbox.value, keys.name, Infinity);
    inboxIn(inbox, keys.name);

    const page = await firstTimers(keys);
    const due = page.slice(0, TIMERS_PER_WRITE).filter((timer) => timeOf(timer) <= now);
    const next = page[due.length];
    const events = due.map((timer) => ({
      bytes: timer.value as Uint8Array,
      version: record.version,
      at: timeOf(timer),
    }));
    return {
      result: !!next && timeOf(next) <= now,
      write(op) {
        removeTimers(op, keys, timers, due, next);
        if (events.length > 0) appendToInbox(op, keys, { state, inbox }, events);
      },
    };
  });
}

/** One more than a write takes, which tells what the next time is. */
function firstTimers(keys: RecordKeys): Promise<Listed[]> {
  const prefix = keys.key("timer", keys.id);
  return keys.settings.db.list(`read ${keys.name}`, prefix, TIMERS_PER_WRITE + 1);
}

function timeOf({ key }: Listed): number {
  return key.at(-2) as number;
}

function removeTimers(
  op: KvAtomic,
  keys: RecordKeys,
  found: KvEntry,
  removed: Listed[],
  next: Listed | undefined,
): void {
  const before: TimersRecord = Object(found.value);
  for (const { key } of removed) op.delete(key);
  const after = next && { ...before, at: timeOf(next), count: before.count - removed.length };
  replaceRecord(op, keys, found, after);
}

/** Every change of an id's timers checks and changes this record, and moves its key in the index. */
function replaceRecord(op: KvAtomic, keys: RecordKeys, found: KvEntry, after?: TimersRecord): void {
  const { at } = Object(found.value);
  op.check({ key: keys.timersKey, versionstamp: found.versionstamp });
  if (after) op.set(keys.timersKey, after);
  else op.delete(keys.timersKey);
  if (at === after?.at) return;
  if (Number.isFinite(at)) op.delete(keys.key("timed", at, keys.id));
  if (after) op.set(keys.key("timed", after.at, keys.id), true);
}
