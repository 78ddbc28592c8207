/**
 * The index keys that a head accounts for. They change in the same operation as the head.
 *
 * @module
 */
import { type Head, isHead, isNames } from "./format.ts";
import type { KvAtomic, KvEntry, KvKey } from "./kv_store.ts";
import type { RecordKeys } from "./record_keys.ts";

/** Adds the changes of the indexes to an operation. Either head may be absent or damaged. */
export function updateIndexes(
  operation: KvAtomic,
  keys: RecordKeys,
  oldHead: unknown,
  newHead: Head | undefined,
): void {
  const before = indexKeysOf(keys, Object(oldHead));
  const after = indexKeysOf(keys, newHead ?? {});
  for (const [name, key] of before) if (!after.has(name)) operation.delete(key);
  for (const [name, key] of after) if (!before.has(name)) operation.set(key, true);
}

/** Deletes an index key that the record does not account for, as damage or older code leaves. */
export async function pruneIndex(keys: RecordKeys, state: KvEntry, key: KvKey): Promise<void> {
  const { value, versionstamp } = state;
  if (versionstamp !== null && !isHead(value)) return;
  const name = JSON.stringify(key.slice(keys.settings.prefix.length, -1));
  if (indexKeysOf(keys, Object(value)).has(name)) return;
  // Usually the key has been deleted since it was listed.
  const [stale] = await keys.get(key);
  if (stale.versionstamp === null) return;
  await keys.settings.db.commit(`update the index of ${keys.name}`, (op) => {
    op.check({ key: keys.stateKey, versionstamp });
    op.delete(key);
  });
}

/** By a name that is the same for equal keys. */
function indexKeysOf(keys: RecordKeys, head: Partial<Head>): Map<string, KvKey> {
  const { dueAt, failed, tags, waitsFor } = head;
  const indexes: KvKey[] = [];
  if (Number.isFinite(dueAt)) indexes.push(["due", dueAt!]);
  if (failed) indexes.push(["failed"]);
  for (const tag of isNames(tags) ? tags : []) indexes.push(["tag", tag]);
  for (const [resolverId, since] of Object.entries(waitsFor ?? {})) {
    if (Number.isFinite(since)) indexes.push(["waiting", resolverId, since]);
  }
  return new Map(indexes.map((index) => [JSON.stringify(index), keys.key(...index, keys.id)]));
}
