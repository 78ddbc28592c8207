import { SetpointError } from "../../error.ts";
import { Inbox, NO_EVENTS, type TakenEvents } from "../events/inbox.ts";
import { report } from "../reporting.ts";
import { type Build, groupsOf } from "../storage/database.ts";
import { type Head, isHead, MAX_BYTES, PART_BYTES } from "../storage/format.ts";
import { updateIndexes } from "../storage/indexes.ts";
import type { KvAtomic, KvEntry } from "../storage/kv_store.ts";
import { type Layout, partName, planLayout, totalLength } from "../storage/layout.ts";
import { isOver, NAME_LENGTH, randomName } from "../storage/names.ts";
import { partsOfHead, readRecord, type StoredRecord } from "../storage/read_record.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { Lease } from "./lease.ts";

/** The longest text, with the tags, that is kept in the head. V8 may store two bytes for each unit. */
const INLINE_LENGTH = 32_000;
/** With all the keys that a commit may change, this much stays under Deno KV's 800 KiB. */
const MAX_WRITE_BYTES = 10 * PART_BYTES;
/** How much of an operation's 80 KiB of keys is for the old parts. More are deleted afterwards. */
const OLD_PART_KEY_BYTES = 9_000;
/** What a part's key takes beside the prefix and the id. */
const PART_KEY_OVERHEAD = 60;
/** How many later holders may commit before one whose last answer was lost cannot tell its own. */
const HOLDERS_KEPT = 32;

/** What a commit stores. */
export interface Content extends Omit<Head, "text" | "parts" | "pieces" | "by"> {
  /** The text, cut so that a large fact is a chunk of its own. */
  chunks: string[];
}

/** Throws if a text is too large to store. */
export function checkSize(chunks: string[], name: string): void {
  // A UTF-16 unit takes three bytes at most, so most texts need not be copied to be measured.
  if (3 * totalLength(chunks) > MAX_BYTES) checkBytes(new Blob(chunks).size, name);
}

/** Throws if a state that takes at least `size` bytes cannot be stored. */
export function checkBytes(size: number, name: string): void {
  if (size <= MAX_BYTES) return;
  throw new SetpointError(
    "KV_TOO_LARGE",
    `The state of ${name} takes ${size} bytes or more, past the limit of 8 MiB, so the old state ` +
      "stays. Keep large values elsewhere, or spread them over several ids.",
  );
}

/** Writes the record of one id under its lease, so that a reader sees all of a commit or none. */
export class RecordWriter {
  readonly lease: Lease;
  readonly keys: RecordKeys;
  readonly inbox: Inbox;
  #head: Head | undefined;
  #layout: Layout | undefined;
  /** The chunks of the latest long text, with their UTF-8. */
  #encodedChunks: { text: string; bytes: Uint8Array }[] = [];
  /** Whether there may be parts that the head does not lead to. */
  #hasStrayParts: boolean;

  constructor(lease: Lease) {
    const { state, inbox, leaseStatus } = lease.found;
    this.lease = lease;
    this.keys = lease.keys;
    this.inbox = new Inbox(lease.keys, inbox);
    this.#head = isHead(state.value) ? state.value : undefined;
    this.#hasStrayParts = leaseStatus !== "none";
  }

  /** Reads the record, which later commits then build on. */
  async load(): Promise<StoredRecord | undefined> {
    const record = await readRecord(this.keys, this.lease.found.state);
    this.#layout = record?.layout;
    await this.#deleteStrayParts();
    return record;
  }

  /**
   * Replaces the record, and deletes the events that went into it. The last parts are written with
   * the head, so most commits are one operation. The last commit also ends the lease.
   */
  async write(content: Content, events: TakenEvents, isLast: boolean): Promise<void> {
    const { head, layout, partWrites } = this.#prepare(content);
    // The copies of dropped events need the room that the parts would take.
    const withHead = events.dropped.length === 0 ? partWrites.pop() : undefined;
    this.#hasStrayParts ||= partWrites.length > 0;
    for (const build of partWrites) await this.lease.commit({ build });
    await this.#replace(head, isLast, (op) => {
      withHead?.(op);
      this.inbox.remove(op, events);
    });
    this.#layout = layout;
  }

  /** A commit that leaves the record as it is. */
  async keep(events: TakenEvents, isLast: boolean): Promise<void> {
    const { lease, inbox } = this;
    // With nothing to store, `end` releases the lease, and a failure of that is not the caller's.
    if (events.numbers.length === 0 && !lease.isIdle && !(isLast && inbox.isPresent)) return;
    const build: Build = (op) => inbox.remove(op, events);
    await (isLast ? this.#release(build, () => true) : lease.commit({ build }));
  }

  /** Deletes the record, with any stray parts and the events in the inbox, and ends the lease. */
  async erase(): Promise<void> {
    const { lease, inbox } = this;
    this.#hasStrayParts = true;
    await this.#deleteStrayParts();
    while (!inbox.isDrained) {
      const numbers = (await inbox.peek()).map(({ number }) => number);
      inbox.pass(numbers);
      await lease.commit({ build: (op) => inbox.remove(op, { numbers, dropped: [] }) });
    }
    await this.#replace(undefined, true);
  }

  /** Deletes the record, unless an event is waiting or comes first. */
  async eraseUnlessSentTo(): Promise<void> {
    const { keys, inbox } = this;
    if (!inbox.isDrained) return await this.keep(NO_EVENTS, true);
    await this.#replace(undefined, true, undefined, (op) => {
      inbox.checkUnchanged(op);
      op.check({ key: keys.timersKey, versionstamp: null });
    });
  }

  end(): Promise<void> {
    return this.lease.end(this.#hasStrayParts);
  }

  #prepare(content: Content): { head: Head; layout?: Layout; partWrites: Build[] } {
    const { format, version, dueAt, chunks, tags, failed, waitsFor } = content;
    const head: Head = { format, version, dueAt };
    if (tags) head.tags = tags;
    if (failed) head.failed = failed;
    if (waitsFor) head.waitsFor = waitsFor;
    if (totalLength(chunks) + (tags?.join().length ?? 0) <= INLINE_LENGTH) {
      return { head: { ...head, text: chunks.join("") }, partWrites: [] };
    }

    const generation = randomName();
    const { layout, added } = planLayout(this.#layout, this.#toBytes(chunks), generation);
    const count = Math.ceil(added.length / PART_BYTES);
    const parts = Array.from({ length: count }, (_, index) => ({
      key: this.keys.partKey({ generation, index }),
      bytes: added.subarray(index * PART_BYTES, (index + 1) * PART_BYTES),
    }));
    const { maxWriteBytes = MAX_WRITE_BYTES } = this.keys.settings.db.kv;
    const partWrites = groupsOf(parts, Math.floor(maxWriteBytes / PART_BYTES)).map(
      (group): Build => (op) => {
        for (const { key, bytes } of group) op.set(key, bytes);
      },
    );
    // A text that is written whole needs no format 3, so older code can still read it.
    if (added.length === totalLength(layout.chunks)) head.parts = { generation, count };
    else {
      head.format = 3;
      head.pieces = layout.pieces;
    }
    return { head, layout, partWrites };
  }

  #toBytes(chunks: string[]): Uint8Array[] {
    const before = this.#encodedChunks;
    this.#encodedChunks = chunks.map((text, n) =>
      before[n]?.text === text ? before[n] : { text, bytes: new TextEncoder().encode(text) }
    );
    return this.#encodedChunks.map(({ bytes }) => bytes);
  }

  /** With `conditions`, the record stays as it is unless their checks hold. */
  async #replace(
    head: Head | undefined,
    isLast: boolean,
    more?: Build,
    conditions?: Build,
  ): Promise<void> {
    const { keys, lease } = this;
    const newParts = partsOfHead(head);
    const oldParts = [...partsOfHead(this.#head)].filter(([name]) => !newParts.has(name));
    const leavesParts = isOver(OLD_PART_KEY_BYTES / oldParts.length - PART_KEY_OVERHEAD, keys.name);
    const endsLease = isLast && !leavesParts;
    const signature = lease.name.slice(-NAME_LENGTH);
    const by = (endsLease ? signature : "") + (this.#head?.by ?? "");
    if (head && by) head.by = by.slice(0, HOLDERS_KEPT * NAME_LENGTH);

    let isReplaced = false;
    const build = (op: KvAtomic, isRetry: boolean) => {
      isReplaced = !(conditions && isRetry);
      if (!isReplaced) return;
      conditions?.(op);
      more?.(op);
      if (head) op.set(keys.stateKey, head);
      else op.delete(keys.stateKey);
      for (const [, part] of leavesParts ? [] : oldParts) op.delete(keys.partKey(part));
      // What can be made out of a damaged head still says where the id is listed.
      updateIndexes(op, keys, this.#head ?? lease.found.state.value, head);
    };
    const isOwn = ({ value }: KvEntry) => `${Object(value).by}`.includes(signature) === !!head;
    await (endsLease ? this.#release(build, isOwn) : lease.commit({ build }));
    if (!isReplaced) return;
    this.#head = head;
    this.#hasStrayParts = leavesParts;
    // The commit is made, whatever becomes of this.
    if (leavesParts) await this.#deleteStrayParts().catch((error) => report(keys.settings, error));
  }

  #release(
    build: (operation: KvAtomic, isRetry: boolean) => void,
    release: (state: KvEntry) => boolean,
  ): Promise<void> {
    return this.lease.commit({
      build: (op, isRetry) => {
        build(op, isRetry);
        this.inbox.close(op, isRetry);
      },
      release,
    });
  }

  /** A damaged head leads to no part, so all of them would go. */
  async #deleteStrayParts(): Promise<void> {
    if (!this.#hasStrayParts) return;
    const { keys } = this;
    const used = partsOfHead(this.#head);
    const pages = keys.settings.db.pages(
      `list the parts of ${keys.name}`,
      keys.key("part", keys.id),
    );
    for await (const page of pages) {
      const strays = page.filter(({ key }) => !used.has(partName(key.at(-2), key.at(-1))));
      for (const group of groupsOf(strays, 100)) {
        await this.lease.commit({ build: (op) => group.forEach(({ key }) => op.delete(key)) });
      }
    }
    this.#hasStrayParts = false;
  }
}
