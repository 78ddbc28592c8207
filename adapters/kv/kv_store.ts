import { messageOf, SetpointError } from "../../core/error.ts";
import { after, realClock } from "../../core/reconcile/timer.ts";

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
  /** Writes a key. */
  set(key: KvKey, value: unknown, options?: { expireIn?: number }): unknown;
  /** Deletes a key. */
  delete(key: KvKey): unknown;
  /** Applies the changes. */
  commit(): Promise<{ ok: true; versionstamp: string } | { ok: false }>;
}

/** The part of Deno KV that is used. `Deno.Kv` fits, and so does the `Kv` of npm's `@deno/kv`. */
export interface KvStore {
  /** Reads some keys, all at one moment. */
  getMany(keys: readonly KvKey[]): Promise<readonly KvEntry[]>;
  /** Reads a range of keys, in order. */
  list(
    selector: { prefix: KvKey } | { prefix: KvKey; end: KvKey },
  ): AsyncIterable<{ key: readonly unknown[] }>;
  /** Begins an atomic operation. */
  atomic(): KvAtomic;
  /** Gives a stream with an item for the keys as they are, and more as they change. */
  watch(keys: readonly KvKey[], options: { raw: boolean }): {
    getReader(): { read(): Promise<{ done: boolean }>; cancel(): Promise<void> };
  };
}

/** Throws unless `kv` is an open database. The usual slip is a missing `await`. */
export function checkKv(kv: KvStore): void {
  if (typeof kv?.atomic === "function") return;
  throw invalidOption('"kv" must be a database, as `await Deno.openKv()` gives.');
}

/** The error for an argument that cannot be used. */
export function invalidOption(problem: string): SetpointError {
  return new SetpointError("INVALID_OPTION", problem);
}

/** The error for a call that the database failed. */
export function kvFailed(purpose: string, cause: unknown): SetpointError {
  const message = `Deno KV failed to ${purpose}: ${messageOf(cause)}`;
  return new SetpointError("KV_FAILED", message, { cause });
}

/** How often a locked file is tried again. The pauses add up to about 15 seconds. */
const LOCK_RETRIES = 300;

/**
 * Makes calls to the database, and says what they were for if one fails. A database in a file fails
 * at once, having done nothing, while another process writes. So the calls are made again then.
 */
export async function askKv<T>(purpose: string, calls: () => Promise<T>): Promise<T> {
  for (let retries = 0;; retries++) {
    try {
      return await calls();
    } catch (cause) {
      const isLocked = messageOf(cause).includes("database is locked");
      if (!isLocked || retries === LOCK_RETRIES) throw kvFailed(purpose, cause);
    }
    const pause = Math.random() * Math.min(2 ** retries, 100);
    await new Promise<void>((resolve) => after(realClock, pause, resolve));
  }
}

/** The keys in a range. */
export function listKeys(
  kv: KvStore,
  purpose: string,
  selector: Parameters<KvStore["list"]>[0],
): Promise<KvKey[]> {
  return askKv(purpose, async () => {
    const keys: KvKey[] = [];
    for await (const { key } of kv.list(selector)) keys.push(key as KvKey);
    return keys;
  });
}

/** Commits what `build` adds. Gives the new versionstamp, or nothing if a check did not hold. */
export function transact(
  kv: KvStore,
  purpose: string,
  build: (operation: KvAtomic) => void,
): Promise<string | undefined> {
  return askKv(purpose, async () => {
    const operation = kv.atomic();
    build(operation);
    const result = await operation.commit();
    return result.ok ? result.versionstamp : undefined;
  });
}
