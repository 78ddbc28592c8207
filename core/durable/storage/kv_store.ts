import { SetpointError } from "../../error.ts";

/** A key of Deno KV. */
export type KvKey = readonly (string | number | bigint | boolean | Uint8Array)[];

/** What a key holds. */
export interface KvEntry {
  /** The value, or `null` if there is none. */
  value: unknown;
  /** Changes with each write, and is `null` if there is no value. */
  versionstamp: string | null;
}

/** Changes that are applied together, and only if every check holds. */
export interface KvAtomic {
  /** Requires that a key has not been written since it had this versionstamp. */
  check(check: { key: KvKey; versionstamp: string | null }): unknown;
  /** Writes a key. With `quiet`, nobody needs to be told of the change. */
  set(key: KvKey, value: unknown, options?: { expireIn?: number; quiet?: boolean }): unknown;
  /** Deletes a key. */
  delete(key: KvKey): unknown;
  /** Applies the changes. */
  commit(): Promise<{ ok: true; versionstamp: string } | { ok: false }>;
}

/** The part of Deno KV that is used. `Deno.Kv`, npm's `@deno/kv` and `postgresStore` all fit. */
export interface KvStore {
  /** Reads some keys, all at one moment. */
  getMany(keys: readonly KvKey[]): Promise<readonly KvEntry[]>;
  /** Reads a range of keys, in order. */
  list(
    selector: { prefix: KvKey } | { prefix: KvKey; start: KvKey } | { prefix: KvKey; end: KvKey },
    options?: { limit?: number },
  ): AsyncIterable<{ key: readonly unknown[]; value?: unknown }>;
  /** Begins an atomic operation. */
  atomic(): KvAtomic;
  /** Returns a stream with an item for the keys as they are, and more as they change. */
  watch(keys: readonly KvKey[], options: { raw: boolean }): {
    getReader(): { read(): Promise<{ done: boolean }>; cancel(): Promise<void> };
  };
  /** Whether `watch` tells of every process's writes, so that no watcher has to poll. */
  readonly watchesAllWriters?: boolean;
  /** How many bytes of values one operation may write, if that is more than Deno KV takes. */
  readonly maxWriteBytes?: number;
  /** Tells the store that a call is given up after so long, and may then free what it holds. */
  setCallTimeout?(ms: number): void;
  /** Keeps calls from queueing behind other users of the database, until the result is called. */
  reserve?(): () => void;
  /** Writes a new key in the transaction that `client` is in, and calls `onEnd` after its end. */
  setInTransaction?(client: object, key: KvKey, value: unknown, onEnd?: () => void): Promise<void>;
}

/** Throws unless `kv` is an open database. The usual slip is a missing `await`. */
export function checkKv(kv: KvStore): void {
  if (typeof kv?.atomic === "function") return;
  throw invalidOption(
    '"kv" must be a database, as `await Deno.openKv()` or `await postgresStore(db)` gives.',
  );
}

/** The error for an argument that cannot be used. */
export function invalidOption(problem: string): SetpointError {
  return new SetpointError("INVALID_OPTION", problem);
}
