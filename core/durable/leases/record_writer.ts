import { SetpointError } from "../../error.ts";
import { type Build, groupsOf } from "../storage/database.ts";
import { type Head, isHead, isNames, MAX_BYTES, PART_BYTES } from "../storage/format.ts";
import { Inbox } from "../events/inbox.ts";
import type { KvAtomic, KvEntry, KvKey } from "../storage/kv_store.ts";
import type { Lease } from "./lease.ts";
import { NAME_LENGTH } from "./lease_monitor.ts";
import { isOver, type RecordKeys } from "../storage/record_keys.ts";
import { report } from "../settings.ts";

/** The longest text, with the tags, that is kept in the head. V8 may store two bytes for each unit. */
const INLINE_LENGTH = 32_000;
/** With all the keys that a commit may change, this many stay under an operation's 800 KiB. */
const PARTS_PER_WRITE = 10;
/** How much of an operation's 80 KiB of keys is for the old parts. More are deleted afterwards. */
const OLD_PART_KEY_BYTES = 12_000;
/** How many later holders may commit before one whose last answer was lost cannot tell its own. */
const HOLDERS_KEPT = 32;

/** What a commit stores. */
export interface Content extends Pick<Head, "format" | "version" | "dueAt" | "tags" | "failed"> {
  text: string;
}

/** Throws if a text is too large to store. */
export function checkSize(text: string, name: string): void {
  if (isOver(MAX_BYTES, text)) checkBytes(new Blob([text]).size, name);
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
  /** Whether there may be parts that no head leads to. */
  #isUntidy: boolean;

  constructor(lease: Lease) {
    const { state, inbox, leaseStatus } = lease.found;
    this.lease = lease;
    this.keys = lease.keys;
    this.inbox = new Inbox(lease.keys, inbox);
    this.#head = isHead(state.value) ? state.value : undefined;
    this.#isUntidy = leaseStatus !== "none";
  }

  /**
   * Replaces the record, and deletes the events with those `numbers`, which it has taken in. The
   * last parts go with the head, so most commits are one operation.
   */
  async write(content: Content, numbers: number[], isLast: boolean): Promise<void> {
    const { keys, lease } = this;
    const { format, version, dueAt, text, tags, failed } = content;
    const head: Head = { format, version, dueAt, ...tags && { tags }, ...failed && { failed } };
    let writes: Build[] = [];
    if (text.length + (tags?.join().length ?? 0) <= INLINE_LENGTH) head.text = text;
    else {
      const bytes = new TextEncoder().encode(text);
      head.parts = { generation: crypto.randomUUID(), count: Math.ceil(bytes.length / PART_BYTES) };
      const parts = keys.partKeys(head.parts)
        .map((key, n) => [key, bytes.slice(n * PART_BYTES, (n + 1) * PART_BYTES)] as const);
      writes = groupsOf(parts, PARTS_PER_WRITE)
        .map((group) => (op) => group.forEach(([key, part]) => op.set(key, part)));
    }
    const last = writes.pop();
    this.#isUntidy ||= writes.length > 0;
    for (const build of writes) await lease.commit({ build });
    await this.#replace(head, isLast, (op) => {
      last?.(op);
      this.inbox.remove(op, numbers);
    });
  }

  /** A commit that leaves the record as it is. */
  async keep(numbers: number[], isLast: boolean): Promise<void> {
    const { lease, inbox } = this;
    // With nothing to store, `end` lets go, and a failure of that is not the caller's.
    if (numbers.length === 0 && !lease.isIdle && !(isLast && inbox.isPresent)) return;
    const build: Build = (op) => inbox.remove(op, numbers);
    await (isLast ? this.#release(build, () => true) : lease.commit({ build }));
  }

  /** Deletes the record, with any stray parts and the events that wait, and ends the lease. */
  async erase(): Promise<void> {
    const { lease, inbox } = this;
    this.#isUntidy = true;
    await this.tidy();
    while (inbox.isPresent && !inbox.isDrained) {
      const numbers = (await inbox.peek()).map(({ number }) => number);
      inbox.pass(numbers);
      await lease.commit({ build: (op) => inbox.remove(op, numbers) });
    }
    await this.#replace(undefined, true);
  }

  /** Deletes the parts that the head does not lead to. A damaged head would lose its own too. */
  async tidy(): Promise<void> {
    if (!this.#isUntidy) return;
    const { partsKey, name, settings: { db } } = this.keys;
    for await (const page of db.pages(`list the parts of ${name}`, partsKey)) {
      const strays = page.filter(({ key }) =>
        key[partsKey.length] !== this.#head?.parts?.generation
      );
      for (const group of groupsOf(strays, 100)) {
        await this.lease.commit({ build: (op) => group.forEach(({ key }) => op.delete(key)) });
      }
    }
    this.#isUntidy = false;
  }

  end(): Promise<void> {
    return this.lease.end(this.#isUntidy);
  }

  async #replace(head: Head | undefined, isLast: boolean, more?: Build): Promise<void> {
    const { keys, lease } = this;
    const oldParts = keys.partKeys(this.#head?.parts);
    const leavesParts = isOver(OLD_PART_KEY_BYTES / oldParts.length - 60, keys.name);
    const endsLease = isLast && !leavesParts;
    const name = lease.name.slice(-NAME_LENGTH);
    const by = (endsLease ? name : "") + (this.#head?.by ?? "");
    if (head && by) head.by = by.slice(0, HOLDERS_KEPT * NAME_LENGTH);

    const build: Build = (op) => {
      more?.(op);
      if (head) op.set(keys.stateKey, head);
      else op.delete(keys.stateKey);
      if (!leavesParts) { for (const key of oldParts) op.delete(key); }
      this.#reindex(op, head);
    };
    const isOwn = ({ value }: KvEntry) => `${Object(value).by}`.includes(name) === !!head;
    await (endsLease ? this.#release(build, isOwn) : lease.commit({ build }));
    this.#head = head;
    this.#isUntidy = leavesParts;
    // The commit is made, whatever becomes of this.
    if (leavesParts) await this.tidy().catch((error) => report(keys.settings, error));
  }

  #release(build: Build, release: (state: KvEntry) => boolean): Promise<void> {
    return this.lease.commit({
      build: (op, isRetry) => (build(op), this.inbox.close(op, isRetry)),
      release,
    });
  }

  #reindex(operation: KvAtomic, head: Head | undefined): void {
    // What can be made out of a damaged head still says where it is listed.
    const before = this.#indexKeys(this.#head ?? Object(this.lease.found.state.value));
    const after = this.#indexKeys(head ?? {});
    for (const [name, key] of before) if (!after.has(name)) operation.delete(key);
    for (const [name, key] of after) if (!before.has(name)) operation.set(key, true);
  }

  #indexKeys({ dueAt, failed, tags }: Partial<Head>): Map<unknown, KvKey> {
    const { keys } = this;
    const indexed = new Map<unknown, KvKey>();
    if (Number.isFinite(dueAt)) indexed.set(dueAt, keys.dueKey(dueAt!));
    if (failed) indexed.set(true, keys.key("failed", keys.id));
    for (const tag of isNames(tags) ? tags : []) indexed.set(tag, keys.key("tag", tag, keys.id));
    return indexed;
  }
}
