import { SetpointError } from "../../core/error.ts";
import { FORMAT, type Head, isHead, MAX_BYTES, PART_BYTES } from "./format.ts";
import { type KvAtomic, listKeys } from "./kv_store.ts";
import type { Lease } from "./lease.ts";
import { groupsOf, type Place } from "./place.ts";

/** The longest text that is kept in the head. V8 may store two bytes for each unit. */
const INLINE_LENGTH = 32_000;
/** With the keys of a whole record to delete, this many stay under an operation's 800 KiB. */
const PARTS_PER_WRITE = 10;

/** What a commit stores. */
export interface Content extends Pick<Head, "dueAt" | "version"> {
  text: string;
}

/** Throws if a text is too large to store. */
export function checkSize(text: string, name: string): void {
  // A UTF-16 unit takes three bytes at most, so ordinary texts are never copied to be measured.
  if (text.length * 3 > MAX_BYTES) checkBytes(new Blob([text]).size, name);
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
export class Holder {
  readonly lease: Lease;
  readonly place: Place;
  #head: Head | undefined;
  /** Whether there may be parts that no head leads to. */
  #isUntidy: boolean;

  constructor(lease: Lease) {
    const { state, lease: before } = lease.found;
    this.lease = lease;
    this.place = lease.place;
    this.#head = isHead(state.value) ? state.value : undefined;
    this.#isUntidy = before.versionstamp !== null;
  }

  /** Replaces the record. The last parts go with the head, so most commits are one operation. */
  async write({ text, dueAt, version }: Content, isLast: boolean): Promise<void> {
    const { place, lease } = this;
    const head: Head = { format: FORMAT, version, dueAt };
    let writes: ((operation: KvAtomic) => void)[] = [];
    if (text.length <= INLINE_LENGTH) head.text = text;
    else {
      const bytes = new TextEncoder().encode(text);
      head.parts = { generation: crypto.randomUUID(), count: Math.ceil(bytes.length / PART_BYTES) };
      const parts = place.partKeys(head.parts)
        .map((key, n) => [key, bytes.slice(n * PART_BYTES, (n + 1) * PART_BYTES)] as const);
      writes = groupsOf(parts, PARTS_PER_WRITE)
        .map((group) => (op) => group.forEach(([key, part]) => op.set(key, part)));
    }
    const last = writes.pop();
    this.#isUntidy = writes.length > 0;
    for (const write of writes) await lease.commit(write);
    await this.#replace(head, isLast, last);
  }

  /** Deletes the record, with any stray parts, and ends the lease. */
  async erase(): Promise<void> {
    this.#isUntidy = true;
    await this.tidy();
    await this.#replace(undefined, true);
  }

  /** Deletes the parts of commits that never finished. A damaged head would lose its own too. */
  async tidy(): Promise<void> {
    if (!this.#isUntidy) return;
    const { partsKey, name, settings: { kv } } = this.place;
    const strays = (await listKeys(kv, `list the parts of ${name}`, { prefix: partsKey }))
      .filter((key) => key[partsKey.length] !== this.#head?.parts?.generation);
    for (const keys of groupsOf(strays, 100)) {
      await this.lease.commit((op) => keys.forEach((key) => op.delete(key)));
    }
    this.#isUntidy = false;
  }

  end(): Promise<void> {
    return this.lease.end(this.#isUntidy);
  }

  async #replace(head: Head | undefined, isLast: boolean, more?: (op: KvAtomic) => void) {
    const { place } = this;
    const [wasDue, isDue] = [this.#head?.dueAt ?? null, head?.dueAt ?? null];
    const oldParts = place.partKeys(this.#head?.parts);
    await this.lease.commit((op) => {
      more?.(op);
      if (head) op.set(place.stateKey, head);
      else op.delete(place.stateKey);
      for (const key of oldParts) op.delete(key);
      if (wasDue === isDue) return;
      if (wasDue !== null) op.delete(place.dueKey(wasDue));
      if (isDue !== null) op.set(place.dueKey(isDue), true);
    }, isLast ? "release" : undefined);
    this.#head = head;
    this.#isUntidy = false;
  }
}
