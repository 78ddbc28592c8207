import { warnOfUnknownKeys } from "../../core/unknown_keys.ts";
import {
  invalidOption,
  type KvAtomic,
  type KvEntry,
  kvFailed,
  type KvStore,
} from "../../core/durable/mod.ts";
import { decodeKey, decodeValue, encodeKey, encodeValue, rangeOf } from "./encoding.ts";
import { News } from "./news.ts";
import { statementsFor } from "./sql.ts";

/** How many rows one query of a listing reads at most. */
const PAGE_ROWS = 1024;

/** The part of a database that is used. A `Pool` of `pg` fits, and so does a `PGlite`. */
export interface PostgresDatabase {
  /** Runs one statement, in a transaction of its own. */
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** What `postgresStore` takes. */
export interface PostgresOptions {
  /** The table, as `"name"` or `"schema.name"`, in lower case. `"setpoint"` by default. */
  table?: string;
}

/** The columns that the statements give, each some of them. */
interface Row {
  key: Uint8Array;
  value: Uint8Array;
  stamp: string | null;
  /** Where its key is among those that were asked for, from 1. */
  place: number;
}

/**
 * Gives what `durableSystems` takes in place of a `Deno.Kv`, and makes its table if there is none.
 *
 * ```ts
 * import { PGlite } from "@electric-sql/pglite";
 * import { postgresStore } from "@setpoint/core/postgres";
 *
 * const store = await postgresStore(new PGlite(), { table: "orders" });
 * ```
 */
export async function postgresStore(
  db: PostgresDatabase,
  options: PostgresOptions = {},
): Promise<KvStore> {
  if (typeof db?.query !== "function" || Object(options) !== options) {
    throw invalidOption("postgresStore() takes a Pool of pg or a PGlite, and then { table }.");
  }
  warnOfUnknownKeys("postgresStore()", options, "table");
  const { table = "setpoint" } = options;
  const sql = statementsFor(table);
  const news = News.of(db);
  const query = async (text: string, ...values: unknown[]) =>
    (await db.query(text, values)).rows as Row[];
  try {
    // A role that may not create anything can still use a table that is there.
    if ((await query(sql.exists)).length === 0) await query(sql.create);
    await query(sql.get, []);
  } catch (cause) {
    throw kvFailed(`set up the table "${table}"`, cause);
  }

  return {
    async getMany(keys) {
      const encoded = keys.map(encodeKey);
      const entries = new Map<string, KvEntry>();
      for (const { place, value, stamp } of await query(sql.get, encoded)) {
        entries.set(`${encoded[place - 1]}`, { value: decodeValue(value), versionstamp: stamp });
      }
      return encoded.map((key) => entries.get(`${key}`) ?? { value: null, versionstamp: null });
    },
    async *list(selector, { limit = Infinity } = {}) {
      let [start, end] = rangeOf(selector.prefix);
      if ("start" in selector) start = encodeKey(selector.start);
      if ("end" in selector) end = encodeKey(selector.end);
      for (let left = limit; left > 0; left -= PAGE_ROWS) {
        const rows = await query(sql.list, start, end, Math.min(left, PAGE_ROWS));
        for (const { key, value } of rows) yield { key: decodeKey(key), value: decodeValue(value) };
        if (rows.length < PAGE_ROWS) return;
        start = Uint8Array.of(...rows.at(-1)!.key, 0);
      }
    },
    atomic: () =>
      operation(async (values, changed) => {
        const [{ stamp }] = await query(sql.commit, ...values);
        if (stamp) news.announce(changed);
        return stamp;
      }),
    watch: (keys) => ({ getReader: () => reader(news, keys.map(encodeKey)) }),
  };
}

/** Gathers an operation into the arguments of the table's function. */
function operation(
  send: (values: unknown[][], changed: Uint8Array[]) => Promise<string | null>,
): KvAtomic {
  const checked: Uint8Array[] = [];
  const stamps: string[] = [];
  /** By key, since the last change to one is the one that counts. */
  const changes = new Map<string, { key: Uint8Array; value?: Uint8Array; life?: number }>();
  const change = (key: Uint8Array, value?: Uint8Array, life?: number) =>
    void changes.set(`${key}`, { key, value, life });
  return {
    check({ key, versionstamp }) {
      checked.push(encodeKey(key));
      stamps.push(versionstamp ?? "");
    },
    set: (key, value, options) => change(encodeKey(key), encodeValue(value), options?.expireIn),
    delete: (key) => change(encodeKey(key)),
    async commit() {
      const all = [...changes.values()];
      const sets = all.filter(({ value }) => value);
      const versionstamp = await send([
        checked,
        stamps,
        sets.map(({ key }) => key),
        sets.map(({ value }) => value),
        sets.map(({ life = 0 }) => life),
        all.filter(({ value }) => !value).map(({ key }) => key),
      ], all.map(({ key }) => key));
      return versionstamp ? { ok: true, versionstamp } : { ok: false };
    },
  };
}

/** Gives an item at once, and one for any number of changes since the last. */
function reader(news: News, keys: Uint8Array[]) {
  let hasNews = true;
  let done = false;
  let resume: (() => void) | undefined;
  const wake = () => {
    hasNews = true;
    resume?.();
  };
  const stops = keys.map((key) => news.watch(key, wake));
  return {
    async read(): Promise<{ done: boolean }> {
      if (!hasNews && !done) await new Promise<void>((resolve) => resume = resolve);
      hasNews = false;
      return { done };
    },
    cancel(): Promise<void> {
      done = true;
      for (const stop of stops) stop();
      return Promise.resolve(wake());
    },
  };
}
