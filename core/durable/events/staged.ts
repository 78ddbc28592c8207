/**
 * Events that are sent inside a transaction of the app's.
 *
 * Such a transaction may stay open for long, so it must lock nothing that a holder or another sender
 * needs. It therefore only *stages* the event, under a key of its own. After the commit, whoever
 * comes first moves the event on, as if it were being sent then.
 *
 * @module
 */
import { kvFailed, type Listed } from "../storage/database.ts";
import { damaged, refuseNewer, type StagedRecord } from "../storage/format.ts";
import type { KvKey } from "../storage/kv_store.ts";
import { uniqueKeyEnd } from "../storage/names.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { EncodedEvent } from "./encode_event.ts";
import { retryConflicts } from "./retry_conflicts.ts";
import { proposeStoring, readDestination, receiptFor } from "./store_event.ts";

const PAGE_SIZE = 32;

/** Stages an event through `client` alone. `onEnd` is called once the transaction has ended. */
export async function stage(
  keys: RecordKeys,
  event: EncodedEvent,
  client: object,
  onEnd?: () => void,
): Promise<void> {
  const { db, clock } = keys.settings;
  const key = keys.key("staged", keys.id, ...uniqueKeyEnd(clock.now()));
  const record: StagedRecord = { format: 3, ...event };
  try {
    await db.kv.setInTransaction!(client, key, record, onEnd);
  } catch (cause) {
    const isBadClient = Object(cause).code === "INVALID_OPTION";
    throw isBadClient ? cause : kvFailed(`send to ${keys.name}`, cause);
  }
}

/** The first of an id's staged events. A store that cannot join a transaction is not asked. */
export function listStaged(keys: RecordKeys): Listed[] | Promise<Listed[]> {
  const { db } = keys.settings;
  if (!db.kv.setInTransaction) return [];
  return db.list(`read ${keys.name}`, keys.key("staged", keys.id), PAGE_SIZE);
}

/** Moves on all of an id's staged events, in order, given the first page of them. */
export async function admitStaged(keys: RecordKeys, firstPage: Listed[]): Promise<void> {
  for (let page = firstPage;; page = await listStaged(keys)) {
    for (const { key, value } of page) await admit(keys, key, eventIn(value, keys.name));
    if (page.length < PAGE_SIZE) return;
  }
}

/** The event has been acknowledged, so a full inbox or a newer `version` does not refuse it. */
async function admit(keys: RecordKeys, stagedKey: KvKey, event: EncodedEvent): Promise<void> {
  const receipt = receiptFor(keys, event);
  await retryConflicts(keys, async () => {
    const [found, [{ versionstamp }]] = await Promise.all([
      readDestination(keys, receipt),
      keys.get(stagedKey),
    ]);
    if (versionstamp === null) return { result: undefined };
    const { write } = proposeStoring(keys, event, receipt, found);
    return {
      result: undefined,
      write(op) {
        op.check({ key: stagedKey, versionstamp });
        op.delete(stagedKey);
        write?.(op);
      },
    };
  });
}

function eventIn(value: unknown, name: string): EncodedEvent {
  refuseNewer(value, name, Infinity);
  const { text, version } = Object(value);
  if (typeof text === "string" && Number.isInteger(version)) return value as StagedRecord;
  throw damaged(name, "a staged event is malformed");
}
