import type { Collection } from "../contract/mod.ts";
import { type Access, KEYED, type Keyed, UNSET } from "../graph/mod.ts";

/**
 * The entries behind a view. Each read is tracked, and is also reported to `access` if that is
 * given.
 */
export interface Entries {
  /** An entry's value, or `UNSET`. */
  readEntry(key: unknown, access?: Access): unknown;
  readSize(access?: Access): number;
  /** The entries in order. Without `values`, the reader subscribes only to the keys. */
  readEntries(values: boolean, access?: Access): Iterable<{ item: unknown; stored: unknown }>;
  /** Writes an entry, or with `UNSET` deletes it. Returns whether the entry existed. */
  writeEntry(key: unknown, value: unknown, access?: Access): boolean;
  writeAll(entries: unknown, access?: Access): void;
}

/**
 * The object that users see as a collection: a Map's methods, over a table or a snapshot of one.
 */
export class View implements Collection<unknown, unknown> {
  readonly #entries: Entries;
  readonly #access: Access | undefined;

  constructor(entries: Entries, access?: Access) {
    this.#entries = entries;
    this.#access = access;
    // `users[id] = user` would otherwise seem to work, and store nothing.
    Object.preventExtensions(this);
  }

  /** Svelte and Vue do not wrap an instance that has its own tag in a proxy. */
  get [Symbol.toStringTag](): string {
    return "Collection";
  }

  get [KEYED](): Keyed | undefined {
    return "keyTaps" in this.#entries ? this.#entries as Entries & Keyed : undefined;
  }

  get size(): number {
    return this.#entries.readSize(this.#access);
  }

  get(key: unknown): unknown {
    const value = this.#entries.readEntry(key, this.#access);
    return value === UNSET ? undefined : value;
  }

  has(key: unknown): boolean {
    return this.#entries.readEntry(key, this.#access) !== UNSET;
  }

  set(key: unknown, value: unknown): this {
    this.#entries.writeEntry(key, value, this.#access);
    return this;
  }

  delete(key: unknown): boolean {
    return this.#entries.writeEntry(key, UNSET, this.#access);
  }

  clear(): void {
    this.replace([]);
  }

  replace(entries: Iterable<readonly [unknown, unknown]>): void {
    this.#entries.writeAll(entries, this.#access);
  }

  keys(): MapIterator<unknown> {
    return mapped(this.#entries.readEntries(false, this.#access), (row) => row.item);
  }

  values(): MapIterator<unknown> {
    return mapped(this.#entries.readEntries(true, this.#access), (row) => row.stored);
  }

  entries(): MapIterator<[unknown, unknown]> {
    return mapped(this.#entries.readEntries(true, this.#access), (row) => [row.item, row.stored]);
  }

  [Symbol.iterator](): MapIterator<[unknown, unknown]> {
    return this.entries();
  }

  forEach(visit: (value: unknown, key: unknown, view: this) => void, self?: unknown): void {
    for (const [key, value] of this) visit.call(self, value, key, this);
  }

  toJSON(): unknown[] {
    return [...this];
  }

  /** What `console.log` shows in Node and Deno. */
  [Symbol.for("nodejs.util.inspect.custom")](): unknown {
    return new Map(this);
  }
}

function* mapped<T, U>(items: Iterable<T>, map: (item: T) => U): Generator<U, undefined> {
  for (const item of items) yield map(item);
}
