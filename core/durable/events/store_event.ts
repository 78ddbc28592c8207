import { SetpointError } from "../../error.ts";
import type { Build } from "../storage/database.ts";
import { refuseNewer } from "../storage/format.ts";
import type { KvEntry, KvKey } from "../storage/kv_store.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { EncodedEvent } from "./encode_event.ts";
import { appendToInbox, inboxIn } from "./inbox.ts";
import type { Proposal } from "./retry_conflicts.ts";
import { addTimer, timersIn } from "./timers.ts";

/** The most events that may wait in one id's inbox, and the most that may wait for their time. */
const MAX_WAITING = 1000;
/** How long a sender's key is remembered. */
const KEY_MS = 24 * 3_600_000;
/** How long a copy of the write of an event with no key may be under way. */
const COPY_MS = 3_600_000;

/** The key that is set with an event, and that keeps the event from being stored again. */
export interface Receipt {
  key: KvKey;
  lifeMs: number;
}

/** The keys that storing an event depends on, as they were at one moment. */
export type Destination = Record<"state" | "inbox" | "timers" | "receipt", KvEntry>;

export function receiptFor(keys: RecordKeys, { key }: EncodedEvent): Receipt {
  return key === undefined
    ? { key: keys.key("sent", crypto.randomUUID()), lifeMs: COPY_MS }
    : { key: keys.key("seen", keys.id, key), lifeMs: KEY_MS };
}

export async function readDestination(keys: RecordKeys, { key }: Receipt): Promise<Destination> {
  const { inboxKey, stateKey, timersKey } = keys;
  const [inbox, receipt, state, timers] = await keys.get(inboxKey, key, stateKey, timersKey);
  return { inbox, receipt, state, timers };
}

/**
 * The write that stores an event after all that are stored already, unless it is a repeat. The
 * result is the number of the last event that may be waiting in the inbox on its account.
 */
export function proposeStoring(
  keys: RecordKeys,
  event: EncodedEvent,
  receipt: Receipt,
  found: Destination,
): Proposal<number | undefined> {
  const now = keys.settings.clock.now();
  refuseNewer(found.inbox.value, keys.name, Infinity);
  const inbox = inboxIn(found.inbox, keys.name);
  // The database deletes an expired key only some time later.
  const isRepeat = Object(found.receipt.value).at + receipt.lifeMs > now;
  if (isRepeat) return { result: inbox && inbox.next - 1 };

  const { version, at = now } = event;
  const bytes = new TextEncoder().encode(event.text);
  const write: Build = (op) => {
    if (at > now) addTimer(op, keys, found.timers, { bytes, version, at });
    else appendToInbox(op, keys, found, [{ bytes, version, at: now }]);
    op.check({ key: receipt.key, versionstamp: found.receipt.versionstamp });
    op.set(receipt.key, { at: now }, { expireIn: receipt.lifeMs });
  };
  return { write, result: at > now ? undefined : inbox?.next ?? 0 };
}

/** Throws if too many events wait. `number` is the new one's in the inbox, if it goes there. */
export async function checkRoom(
  keys: RecordKeys,
  { timers }: Destination,
  number: number | undefined,
): Promise<void> {
  if (number === undefined) {
    if ((timersIn(timers, keys.name)?.count ?? 0) < MAX_WAITING) return;
    throw inboxFull(keys, 'Send it when some of their times ("at") have come.');
  }
  if (number < MAX_WAITING) return;
  // Events leave the inbox in order, so one key tells.
  const [oldest] = await keys.get(keys.messageKey(number - MAX_WAITING));
  if (oldest.versionstamp === null) return;
  throw inboxFull(
    keys,
    "Try again later, and see that nothing keeps its holder from applying them.",
  );
}

function inboxFull({ name }: RecordKeys, advice: string): SetpointError {
  return new SetpointError(
    "INBOX_FULL",
    `${name} has ${MAX_WAITING} events waiting, which is the limit, so this one was not sent. ` +
      advice,
  );
}
