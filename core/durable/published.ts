import type { DistributableSnapshot } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { sameValue, valueKey } from "../graph/mod.ts";
import {
  checkDistributable,
  isSnapshotExpired,
  parseSnapshot,
  serializeSnapshot,
} from "../snapshots/mod.ts";
import { Database } from "./storage/database.ts";
import { PART_BYTES } from "./storage/format.ts";
import type { KvKey, KvStore } from "./storage/kv_store.ts";

/** The longest `expireIn` that every database takes, about 24 days. */
const MAX_EXPIRE_IN = 2 ** 31 - 1;

/**
 * Stores a distributable snapshot, signed or not, in place of whatever `key` holds. It may take up
 * to 64 KiB as text.
 */
export async function publishSnapshot(
  kv: KvStore,
  key: KvKey,
  snapshot: DistributableSnapshot<object>,
): Promise<void> {
  const db = new Database(kv);
  const { expiresAt = Infinity } = checkDistributable(snapshot);
  const bytes = new TextEncoder().encode(serializeSnapshot(snapshot));
  if (bytes.length > PART_BYTES) {
    throw new SetpointError(
      "KV_TOO_LARGE",
      `The snapshot for ${valueKey(key)} takes ${bytes.length} bytes, past the limit of 64 KiB, ` +
        "so the old one stays. Include fewer values.",
    );
  }
  // One that has expired is still written, since it has to replace the one before.
  const expireIn = Math.max(Math.ceil(expiresAt - Date.now()), 1);
  const options = expireIn > MAX_EXPIRE_IN ? undefined : { expireIn };
  const purpose = `publish ${valueKey(key)}`;
  for (;;) {
    const [{ value, versionstamp }] = await db.get(purpose, [key]);
    if (sameValue(value, bytes)) return;
    // The check keeps a late copy of this write from replacing a later snapshot.
    const isStored = await db.commit(purpose, (op) => {
      op.check({ key, versionstamp });
      op.set(key, bytes, options);
    });
    if (isStored) return;
  }
}

/**
 * The snapshot that was published at `key`, or `null` if there is none or it has expired. It does
 * not verify a signature: pass the result to `verifySnapshotSignature`.
 */
export async function readSnapshot<
  Snapshot extends DistributableSnapshot<object> = DistributableSnapshot & { signature?: string },
>(kv: KvStore, key: KvKey): Promise<Snapshot | null> {
  const [{ value, versionstamp }] = await new Database(kv).get(`read ${valueKey(key)}`, [key]);
  if (versionstamp === null) return null;
  if (!ArrayBuffer.isView(value)) {
    throw new SetpointError(
      "INVALID_SNAPSHOT",
      `${valueKey(key)} holds something that publishSnapshot() did not write. Use another key.`,
    );
  }
  const snapshot = parseSnapshot<Snapshot>(new TextDecoder().decode(value as Uint8Array));
  // The database deletes an expired key only some time later.
  return isSnapshotExpired(snapshot) ? null : snapshot;
}
