import { checkEvent } from "../system_access.ts";
import { SetpointError } from "../../error.ts";
import { valueKey } from "../../graph/mod.ts";
import { encode } from "../../codec/mod.ts";
import { isUnanswered } from "../storage/database.ts";
import { FORMAT, type InboxRecord, PART_BYTES, refuseNewer } from "../storage/format.ts";
import { inboxIn } from "./inbox.ts";
import { invalidOption, type KvKey } from "../storage/kv_store.ts";
import { isName, isOver, type RecordKeys } from "../storage/record_keys.ts";
import { backoff, sleep } from "../settings.ts";
import { inspecting } from "../activation/state.ts";

/** The most events that may wait for one id. */
const MAX_WAITING = 1000;
const MAX_KEY_BYTES = 500;
/** How long a sender's key is remembered. */
const KEY_MS = 24 * 3_600_000;
/** How long a copy of the write of an event with no key may be under way. */
const COPY_MS = 3_600_000;
/** How often the database may fail before `send` does. */
const MAX_FAILURES = 3;

/** An event that is fit to store. */
export interface EncodedEvent {
  bytes: Uint8Array;
  /** The key that is set with it, and that keeps it from being stored again. */
  receipt: KvKey;
  lifeMs: number;
}

/** Checks all that can be known of an event before it is applied. */
export function encodeEvent(keys: RecordKeys, event: unknown, key: unknown): EncodedEvent {
  if (key !== undefined && (!isName(key) || isOver(MAX_KEY_BYTES, key))) {
    throw invalidOption(
      `send() needs "key" to be a well-formed string of 1 to ${MAX_KEY_BYTES} bytes.`,
    );
  }
  const { type } = Object(event);
  if (typeof type !== "string") {
    throw new SetpointError(
      "INVALID_EVENT",
      `Cannot send ${valueKey(event).slice(0, 60)}: an event is an object such as { type: "pay" }.`,
    );
  }
  checkHandled(keys, type, event);
  const checkBytes = (size: number) => {
    if (size <= PART_BYTES) return;
    throw new SetpointError(
      "KV_TOO_LARGE",
      `The event "${type}" for ${keys.name} is past the limit of 64 KiB, so it was not sent. ` +
        "Keep large values elsewhere, or pass them in through run().",
    );
  };
  const bytes = new TextEncoder().encode(encode(event, {}, checkBytes));
  checkBytes(bytes.length);
  return key === undefined
    ? { bytes, receipt: keys.key("sent", crypto.randomUUID()), lifeMs: COPY_MS }
    : { bytes, receipt: keys.key("seen", keys.id, key), lifeMs: KEY_MS };
}

/** Throws what `dispatch` would throw before it called a handler. */
function checkHandled(keys: RecordKeys, type: string, event: unknown): void {
  inspecting(keys, undefined, (system) => checkEvent(system, type, event));
}

/** Stores an event after all that are stored already. Gives the number of the last that may wait. */
export async function post(keys: RecordKeys, encoded: EncodedEvent): Promise<number | undefined> {
  const { settings, name, inboxKey } = keys;
  const { db, clock, version, waitMs } = settings;
  const { bytes, receipt, lifeMs } = encoded;
  const deadline = clock.now() + waitMs;
  for (let tries = 0, failures = 0;; tries++) {
    const [entry, seen, state] = await keys.get(inboxKey, receipt, keys.stateKey);
    refuseNewer(state.value, name, version);
    refuseNewer(entry.value, name, Infinity);
    const inbox = inboxIn(entry, name);
    // The database deletes an expired key only some time later.
    if (Object(seen.value).at + lifeMs > clock.now()) return inbox && inbox.next - 1;

    const number = inbox?.next ?? 0;
    await checkRoom(keys, number);
    if (tries > MAX_FAILURES && clock.now() > deadline) throw keys.busy();
    const { dueAt } = Object(state.value);
    const early = dueAt > clock.now() ? { dueAt, next: number + 1 } : inbox?.early;
    const record: InboxRecord = {
      format: FORMAT,
      version: Math.max(version, inbox?.version ?? 0),
      next: number + 1,
      ...early && { early },
    };
    try {
      const isStored = await db.commit(`send to ${name}`, (op) => {
        op.check({ key: inboxKey, versionstamp: entry.versionstamp });
        op.check({ key: receipt, versionstamp: seen.versionstamp });
        op.set(inboxKey, record);
        op.set(keys.messageKey(number), bytes);
        op.set(receipt, { at: clock.now() }, { expireIn: lifeMs });
      });
      if (isStored) return number;
    } catch (error) {
      if (isUnanswered(error) || ++failures === MAX_FAILURES) throw error;
    }
    if (tries > 0) await sleep(settings, backoff(tries, 50));
  }
}

/** Events leave in order, so one key tells whether too many wait. */
async function checkRoom(keys: RecordKeys, number: number): Promise<void> {
  if (number < MAX_WAITING) return;
  const [oldest] = await keys.get(keys.messageKey(number - MAX_WAITING));
  if (oldest.versionstamp === null) return;
  throw new SetpointError(
    "INBOX_FULL",
    `${keys.name} has ${MAX_WAITING} events waiting, which is the limit, so this one was not ` +
      "sent. Try again later, and see that nothing keeps its holder from applying them.",
  );
}
