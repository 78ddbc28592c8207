import { messageOf, SetpointError } from "../../error.ts";
import { after, type Clock, globalClock, realClock, timeoutError } from "../../timer.ts";
import { checkKv, type KvAtomic, type KvEntry, type KvKey, type KvStore } from "./kv_store.ts";

/** The most keys that `getMany` takes. */
const KEYS_PER_READ = 10;
/** How often a locked file is tried again. The pauses add up to about 15 seconds. */
const LOCK_RETRIES = 300;
/** What Deno KV, npm's client and `postgresStore` say once they have been closed. */
const CLOSED =
  /^(Database is closed|Bad resource ID|PGlite is clos|Cannot use a pool after)|'\.close' is called/;

/** Adds checks and changes to an operation. It may be called again, for another copy. */
export type Build = (operation: KvAtomic) => void;

/** A key that was listed. */
export interface Listed {
  key: KvKey;
  value: unknown;
}

/**
 * Makes the calls to a store, and says what they were for if one fails. A call that has no answer
 * after half a lease is made again, and after one more lease it is given up. So every write has to
 * be safe to repeat, as a store that resends by itself demands anyway.
 */
export class Database {
  readonly kv: KvStore;
  /** How long a call may take. */
  readonly timeoutMs: number;
  readonly #clock: Clock;

  constructor(kv: KvStore, clock: Clock = globalClock, leaseMs = 10_000) {
    checkKv(kv);
    this.kv = kv;
    this.#clock = clock;
    this.timeoutMs = 1.5 * leaseMs;
  }

  /** Reads keys. Up to ten are read at one moment. */
  get(purpose: string, keys: readonly KvKey[]): Promise<readonly KvEntry[]> {
    const read = (some: readonly KvKey[]) => this.#ask(purpose, () => this.kv.getMany(some));
    if (keys.length > 0 && keys.length <= KEYS_PER_READ) return read(keys);
    return Promise.all(groupsOf(keys, KEYS_PER_READ).map(read)).then((groups) => groups.flat());
  }

  /** The first `limit` keys under `prefix` or, if it is given, the first that follow `last`. */
  list(purpose: string, prefix: KvKey, limit: number, last?: KvKey): Promise<Listed[]> {
    return this.#ask(purpose, async () => {
      const page: Listed[] = [];
      const selector = last ? { prefix, start: [...last, ""] } : { prefix };
      for await (const { key, value } of this.kv.list(selector, { limit })) {
        page.push({ key: key as KvKey, value });
        if (page.length === limit) break;
      }
      return page;
    });
  }

  /** All the keys under `prefix`, in pages that start small, for a reader who stops early. */
  async *pages(purpose: string, prefix: KvKey): AsyncGenerator<Listed[]> {
    for (let limit = 4, last: KvKey | undefined;; limit = Math.min(8 * limit, 256)) {
      const page = await this.list(purpose, prefix, limit, last);
      yield page;
      if (page.length < limit) return;
      last = page.at(-1)!.key;
    }
  }

  /** Commits what `build` adds. Returns the new versionstamp, or nothing if a check did not hold. */
  commit(purpose: string, build: Build, limitMs?: number): Promise<string | undefined> {
    return this.#ask(purpose, async () => {
      const operation = this.kv.atomic();
      build(operation);
      const result = await operation.commit();
      return result.ok ? result.versionstamp : undefined;
    }, limitMs);
  }

  /** A database in a file fails at once, having done nothing, while another process writes. */
  async #ask<T>(purpose: string, call: () => Promise<T>, limitMs?: number): Promise<T> {
    for (let retries = 0;; retries++) {
      try {
        return await this.#within(limitMs ?? this.timeoutMs, call);
      } catch (cause) {
        const isLocked = messageOf(cause).includes("database is locked");
        if (!isLocked || retries === LOCK_RETRIES) throw kvFailed(purpose, cause);
      }
      const pause = Math.random() * Math.min(2 ** retries, 100);
      await new Promise<void>((resolve) => after(realClock, pause, resolve));
    }
  }

  /** The second timer is set by the first, so that a pause of this process cannot run out both. */
  #within<T>(limitMs: number, call: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const send = async () => {
        try {
          resolve(await call());
        } catch (error) {
          reject(error);
        }
        cancel();
      };
      let cancel = after(this.#clock, limitMs / 3, () => {
        const giveUp = () => reject(timeoutError("The call", limitMs));
        cancel = after(this.#clock, limitMs * 2 / 3, giveUp);
        send();
      });
      send();
    });
  }
}

/** The error for a call that the database failed. */
export function kvFailed(purpose: string, cause: unknown): SetpointError {
  const message = `The database failed to ${purpose}: ${messageOf(cause)}`;
  return new SetpointError("KV_FAILED", message, { cause });
}

/** Whether an error is for a call that was given up, after which there is no time for another. */
export function isUnanswered(error: unknown): boolean {
  const { cause } = Object(error);
  return cause instanceof SetpointError && cause.code === "TIMEOUT";
}

/** Whether an error is for a call to a database that this process has closed, which is for good. */
export function isClosed(error: unknown): boolean {
  const { code, cause } = Object(error);
  return code === "KV_FAILED" && CLOSED.test(messageOf(cause));
}

/** Cuts a list into lists of at most `size`. */
export function groupsOf<T>(items: readonly T[], size: number): T[][] {
  const length = Math.ceil(items.length / size);
  return Array.from({ length }, (_, n) => items.slice(n * size, (n + 1) * size));
}
