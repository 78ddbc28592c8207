/**
 * Events that were acknowledged and then could not be applied. They are kept for a week.
 *
 * @module
 */
import { decode } from "../../codec/mod.ts";
import { errorFrom, errorOf, type SavedWork } from "../../reconcile/mod.ts";
import { groupsOf } from "../storage/database.ts";
import type { KvAtomic, KvKey } from "../storage/kv_store.ts";
import { uniqueKeyEnd } from "../storage/names.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { DroppedEvent } from "../types.ts";

const KEPT_MS = 7 * 24 * 3_600_000;

/** A dropped event on its way into the store. */
export interface Drop {
  key: KvKey;
  bytes: unknown;
  error: SavedWork["error"];
  at: number;
}

export function dropOf(keys: RecordKeys, bytes: unknown, error: unknown): Drop {
  const at = keys.settings.clock.now();
  return { key: keys.key("drop", keys.id, ...uniqueKeyEnd(at)), bytes, error: errorOf(error), at };
}

/** An event may take all of a value's 64 KiB, so its error has a key of its own. */
export function keepDrops(op: KvAtomic, keys: RecordKeys, drops: Drop[]): void {
  if (drops.length === 0) return;
  const options = { expireIn: KEPT_MS };
  for (const { key, bytes, error, at } of drops) {
    op.set([...key, "error"], { error, at }, options);
    op.set([...key, "event"], bytes, options);
  }
  op.set(keys.key("dropped", keys.id), { at: drops.at(-1)!.at }, options);
}

/** Whether a value of these keys still counts. The database deletes it only some time later. */
export function isStillKept(value: unknown, now: number): boolean {
  return Object(value).at + KEPT_MS > now;
}

/** An id's dropped events, oldest first. */
export async function readDropped(keys: RecordKeys): Promise<DroppedEvent[]> {
  const now = keys.settings.clock.now();
  const dropped: DroppedEvent[] = [];
  // An event's key comes just after that of its error.
  let previous: unknown;
  for await (const page of pagesOf(keys)) {
    for (const { key, value } of page) {
      if (key.at(-1) === "event" && isStillKept(previous, now)) {
        const { error, at } = previous as Drop;
        dropped.push({ event: eventIn(keys, value), error: errorFrom({ error })!, at });
      }
      previous = value;
    }
  }
  return dropped;
}

/** Deletes an id's dropped events by `commit`, which has to hold the id's lease. */
export async function deleteDropped(
  keys: RecordKeys,
  commit: (build: (op: KvAtomic) => void) => Promise<void>,
): Promise<void> {
  const indexKey = keys.key("dropped", keys.id);
  const [index] = await keys.get(indexKey);
  if (index.versionstamp === null) return;
  for await (const page of pagesOf(keys)) {
    for (const group of groupsOf(page, 100)) {
      await commit((op) => group.forEach(({ key }) => op.delete(key)));
    }
  }
  await commit((op) => op.delete(indexKey));
}

function pagesOf(keys: RecordKeys) {
  const purpose = `list the dropped events of ${keys.name}`;
  return keys.settings.db.pages(purpose, keys.key("drop", keys.id));
}

/** An event may have been dropped for being unreadable. Its text is then all that there is. */
function eventIn({ name, settings }: RecordKeys, bytes: unknown): unknown {
  if (!ArrayBuffer.isView(bytes)) return bytes;
  const text = new TextDecoder().decode(bytes as Uint8Array);
  try {
    return decode(text, `event for ${name}`, settings.types);
  } catch {
    return text;
  }
}
