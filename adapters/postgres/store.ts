import { invalidOption, type KvAtomic, kvFailed, type KvStore } from "../../core/durable/mod.ts";
import { warnOfUnknownKeys } from "../../core/unknown_keys.ts";
import { Batcher } from "./batcher.ts";
import { commitsOf, type Operation } from "./commits.ts";
import { Connections } from "./connections.ts";
import { DATABASES, driverFor, queryOfClient } from "./drivers/detect.ts";
import type { Query } from "./drivers/driver.ts";
import { decodeKey, decodeValue, encodeKey, encodeValue } from "./encoding.ts";
import { execute } from "./execute.ts";
import { KeyWatcher } from "./key_watcher.ts";
import { Notifications } from "./notifications.ts";
import { type HexKey, hexKey } from "./parameters.ts";
import { readsOf } from "./reads.ts";
import { parseTable } from "./schema.ts";
import { setUp, type Table } from "./set_up.ts";
import { TransactionWatcher } from "./transaction_watcher.ts";
import type { PostgresDatabase, PostgresOptions, PostgresSql } from "./types.ts";

/** How many rows one statement of a listing reads at most. */
const PAGE_ROWS = 1024;
/** A larger statement would keep the renewals behind it waiting for too long. */
const MAX_WRITE_BYTES = 2 * 2 ** 20;
/** How long a call may take until `durableSystems` has said, which is what its defaults come to. */
const DEFAULT_TIMEOUT_MS = 15_000;
/** An embedded database may have to be created first, and another process may be making the table. */
const SET_UP_TIMEOUT_MS = 120_000;

/** What all the stores on one pool share. */
interface Shared {
  connections: Connections;
  notifications: Notifications;
}

const sharedByPool = /* @__PURE__ */ new WeakMap<object, Shared>();

/**
 * Returns what `durableSystems` takes in place of a `Deno.Kv`, and makes its table if there is none.
 *
 * ```ts
 * import { PGlite } from "@electric-sql/pglite";
 * import { postgresStore } from "@setpoint/core/postgres";
 *
 * const store = await postgresStore(new PGlite(), { table: "orders" });
 * ```
 */
export async function postgresStore(
  db: PostgresDatabase | PostgresSql,
  options: PostgresOptions = {},
): Promise<KvStore> {
  if (Object(options) !== options) {
    throw invalidOption(`postgresStore() takes ${DATABASES}, and then options such as { table }.`);
  }
  warnOfUnknownKeys("postgresStore()", options, "table listen");
  const { table = "setpoint", listen = true } = options;
  if (typeof listen !== "boolean") {
    throw invalidOption('postgresStore() needs "listen" to be true or false.');
  }
  const tableName = parseTable("postgresStore()", table);
  const shared = sharedFor(db);
  try {
    const query = queryOn(shared.connections, () => SET_UP_TIMEOUT_MS);
    return storeOn(shared, await setUp(query, tableName), listen);
  } catch (cause) {
    const isBadDatabase = Object(cause).code === "INVALID_OPTION";
    throw isBadDatabase ? cause : kvFailed(`set up the table "${table}"`, cause);
  }
}

function sharedFor(db: object): Shared {
  if (!sharedByPool.has(db)) {
    const connections = new Connections(driverFor(db));
    sharedByPool.set(db, { connections, notifications: new Notifications(connections) });
  }
  return sharedByPool.get(db)!;
}

function queryOn(connections: Connections, timeoutMs: () => number): Query {
  return (...statement) => execute(connections, { build: () => statement, timeoutMs: timeoutMs() });
}

function storeOn(
  { connections, notifications }: Shared,
  table: Table,
  mayListen: boolean,
): KvStore {
  let longestTimeoutMs = 0;
  const timeoutMs = () => longestTimeoutMs || DEFAULT_TIMEOUT_MS;
  const query = queryOn(connections, timeoutMs);
  const reads = new Batcher(connections, readsOf(table), timeoutMs);
  const commits = new Batcher(connections, commitsOf(table), timeoutMs);
  const keyWatcher = new KeyWatcher(table, query, notifications, mayListen);
  const transactions = new TransactionWatcher(query);

  return {
    async getMany(keys) {
      const rows = await reads.add({ keys: keys.map(hexKey) });
      return rows.map((row) => ({
        value: row ? decodeValue(row.value) : null,
        versionstamp: row?.stamp ?? null,
      }));
    },
    async *list(selector, { limit = Infinity } = {}) {
      // The keys that have a prefix and are longer go on with a byte between these two.
      const prefix = hexKey(selector.prefix);
      let start = "start" in selector ? hexKey(selector.start) : `${prefix}00`;
      const end = "end" in selector ? hexKey(selector.end) : `${prefix}ff`;
      for (let left = limit; left > 0; left -= PAGE_ROWS) {
        const rows = await reads.add({ start, end, limit: Math.min(left, PAGE_ROWS) });
        for (const row of rows) yield { key: decodeKey(row!.key), value: decodeValue(row!.value) };
        if (rows.length < PAGE_ROWS) return;
        start = `${rows.at(-1)!.hex}00`;
      }
    },
    atomic: () =>
      gatherOperation(async (operation, announced) => {
        const stamp = await commits.add(operation);
        if (stamp) notifications.announce(announced);
        return stamp;
      }),
    watch: (keys) => ({ getReader: () => keyWatcher.reader(keys.map(hexKey)) }),
    watchesAllWriters: true,
    maxWriteBytes: MAX_WRITE_BYTES,
    setCallTimeout(ms) {
      longestTimeoutMs = Math.max(longestTimeoutMs, ms);
    },
    reserve: () => connections.reserve(),
    async setInTransaction(client, key, value, onEnd) {
      const [row] = await queryOfClient(client)(
        `INSERT INTO ${table.name} (key, value, stamp) VALUES ($1::bytea, $2::bytea, gen_random_uuid())
        RETURNING pg_current_xact_id()::text AS id`,
        [encodeKey(key), encodeValue(value)],
      );
      if (onEnd) transactions.watch(Object(row).id, onEnd);
    },
  };
}

function gatherOperation(
  commit: (operation: Operation, announced: HexKey[]) => Promise<string | null>,
): KvAtomic {
  const checks: Operation["checks"] = [];
  /** By key, since the last change to one is the one that counts. */
  const changes = new Map<HexKey, { value?: Uint8Array; life?: number; quiet?: boolean }>();
  return {
    check: ({ key, versionstamp }) => checks.push({ key: hexKey(key), stamp: versionstamp ?? "" }),
    set: (key, value, { expireIn, quiet } = {}) =>
      changes.set(hexKey(key), { value: encodeValue(value), life: expireIn, quiet }),
    delete: (key) => changes.set(hexKey(key), {}),
    async commit() {
      const operation: Operation = { checks, sets: [], deletes: [] };
      const announced: HexKey[] = [];
      for (const [key, { value, life = 0, quiet }] of changes) {
        if (value) operation.sets.push({ key, value, life });
        else operation.deletes.push(key);
        if (!quiet) announced.push(key);
      }
      const versionstamp = await commit(operation, announced);
      return versionstamp ? { ok: true, versionstamp } : { ok: false };
    },
  };
}
