import { type Drop, keepDrops } from "./dropped.ts";
import { damaged, FORMAT, type InboxRecord } from "../storage/format.ts";
import type { KvAtomic, KvEntry } from "../storage/kv_store.ts";
import type { RecordKeys } from "../storage/record_keys.ts";

/** The most events that one commit takes in. It has to delete their keys. */
const EVENTS_PER_COMMIT = 32;

/** An event as it is stored. */
export interface Message {
  number: number;
  bytes: unknown;
}

/** An event on its way into an inbox. It counts as sent `at` that time. */
export interface NewEvent {
  bytes: Uint8Array;
  version: number;
  at: number;
}

/** The events that a commit deletes from the inbox. */
export interface TakenEvents {
  numbers: number[];
  /** Those of them that could not be applied. */
  dropped: Drop[];
}

export const NO_EVENTS: TakenEvents = { numbers: [], dropped: [] };

/** The record in an inbox's key, if there is one. Throws if it is damaged. */
export function inboxIn({ value, versionstamp }: KvEntry, name: string): InboxRecord | undefined {
  if (versionstamp === null) return;
  const { next, version } = Object(value);
  if (Number.isInteger(next) && Number.isInteger(version)) return value as InboxRecord;
  throw damaged(name, "its inbox is malformed");
}

/** Adds events, in the order of their times, after all that were there when the keys were read. */
export function appendToInbox(
  op: KvAtomic,
  keys: RecordKeys,
  found: { state: KvEntry; inbox: KvEntry },
  events: NewEvent[],
): void {
  const { dueAt } = Object(found.state.value);
  const record: InboxRecord = {
    format: 2,
    version: 0,
    next: 0,
    ...inboxIn(found.inbox, keys.name),
  };
  for (const { bytes, version, at } of events) {
    op.set(keys.messageKey(record.next), bytes);
    record.next++;
    record.version = Math.max(record.version, version);
    if (dueAt > at) record.early = { dueAt, next: record.next };
  }
  op.check({ key: keys.inboxKey, versionstamp: found.inbox.versionstamp });
  op.set(keys.inboxKey, record);
}

/**
 * A holder's side of an id's inbox. Senders add events and change the inbox's key. The holder deletes
 * each event in the commit that has its effect, so an event that is still there was never applied.
 * It deletes the key only as it leaves, so the numbers cannot start again under it.
 */
export class Inbox {
  /** Whether the holder left events behind that came while it held the id. */
  hasLeftEvents = false;
  readonly #keys: RecordKeys;
  #entry: KvEntry;
  /** The number of the last event that it has passed. */
  #last = -1;
  /** The key's versionstamp as of which no event follows that one. */
  #drainedAt: string | null = null;
  /** What `peek` saw last: the key's versionstamp, if nothing follows what it gave. */
  #peekedAt: string | null = null;

  constructor(keys: RecordKeys, entry: KvEntry) {
    this.#keys = keys;
    this.#entry = entry;
  }

  get isPresent(): boolean {
    return this.#entry.versionstamp !== null;
  }

  get isDrained(): boolean {
    return !this.isPresent || this.#entry.versionstamp === this.#drainedAt;
  }

  /** Whether there are events for it. Those of newer code are left for that, and so are the rest. */
  get hasMore(): boolean {
    const { format, version } = Object(this.#entry.value);
    return !this.isDrained && !(format > FORMAT || version > this.#keys.settings.version);
  }

  /** The number of the first event that was not stored ahead of `dueAt`, if any was. */
  earlyUntil(dueAt: unknown): number | undefined {
    const { early }: InboxRecord = Object(this.#entry.value);
    return this.hasMore && early && early.dueAt === dueAt ? early.next : undefined;
  }

  /** Takes in a later reading of the inbox's key. */
  update(entry: KvEntry): void {
    this.#entry = entry;
  }

  /** The next events, in order. It gives them again until they are passed. */
  async peek(): Promise<Message[]> {
    const keys = this.#keys;
    const { value, versionstamp } = this.#entry;
    const page = await keys.settings.db.list(
      `read the inbox of ${keys.name}`,
      keys.key("message", keys.id),
      EVENTS_PER_COMMIT,
      keys.messageKey(this.#last),
    );
    // Later ones may be from newer code, which only a later reading of the key can tell.
    const messages = page.map(({ key, value }) => ({ number: key.at(-1) as number, bytes: value }))
      .filter(({ number }) => !(number >= Object(value).next));
    this.#peekedAt = messages.length < EVENTS_PER_COMMIT ? versionstamp : null;
    return messages;
  }

  /** Moves on past what `peek` gave last. */
  pass(numbers: number[]): void {
    this.#last = numbers.at(-1) ?? this.#last;
    this.#drainedAt = this.#peekedAt;
  }

  /** Has the key stay, since events that were passed are not going to be deleted. */
  reopen(): void {
    this.#drainedAt = null;
  }

  remove(operation: KvAtomic, { numbers, dropped }: TakenEvents): void {
    for (const number of numbers) operation.delete(this.#keys.messageKey(number));
    keepDrops(operation, this.#keys, dropped);
  }

  /** Makes an operation fail if an event has been sent since the inbox's key was read. */
  checkUnchanged(operation: KvAtomic): void {
    operation.check({ key: this.#keys.inboxKey, versionstamp: this.#entry.versionstamp });
  }

  /** Adds to the holder's last write. `isRetry` says that a sender may have come in between. */
  close(operation: KvAtomic, isRetry: boolean): void {
    this.hasLeftEvents = isRetry || this.hasMore;
    if (isRetry || !this.isPresent || !this.isDrained) return;
    const { inboxKey: key } = this.#keys;
    operation.check({ key, versionstamp: this.#drainedAt });
    operation.delete(key);
  }
}
