/**
 * Tells the client libraries apart, by the members that they document.
 *
 * @module
 */
import { invalidOption } from "../../../core/durable/mod.ts";
import type { PostgresDatabase } from "../types.ts";
import type { Driver, Query } from "./driver.ts";
import { pgDriver, type PgPool } from "./pg.ts";
import { type SqlPool, type SqlScope, sqlTagDriver } from "./sql_tag.ts";

export const DATABASES = "a Pool of pg or of Neon, the sql of postgres.js or of Bun, or a PGlite";

/** Throws unless `db` gives each statement a transaction of its own, and outlives a connection. */
export function driverFor(db: unknown): Driver {
  if (isSingleConnection(db)) throw singleConnectionError();
  if (isPgPool(db)) return pgDriver(db);
  if (isSqlPool(db) && (db.options?.adapter ?? "postgres") === "postgres") return sqlTagDriver(db);
  // Neon's `neon()` is a function with a `query` that gives no `rows`.
  if (typeof db === "object" && has(db, "query")) return plainDriver(db as PostgresDatabase);
  throw invalidOption(`postgresStore() takes ${DATABASES}.`);
}

export function singleConnectionError(): Error {
  return invalidOption(
    "postgresStore() needs a pool, and was given a single connection or a transaction. To send " +
      "inside a transaction, pass that as send(id, event, { client }).",
  );
}

/** The way to run a statement on the `client` of `send`. Throws if it is no connection. */
export function queryOfClient(client: unknown): Query {
  const isPool = isPgPool(client) || isSqlPool(client) && !isSingleConnection(client);
  if (!isPool && typeof client === "function" && has(client, "unsafe")) {
    return async (text, values) => await (client as unknown as SqlScope).unsafe(text, values);
  }
  if (!isPool && has(client, "query")) return plainQuery(client as PostgresDatabase);
  throw invalidOption(
    'send() needs "client" to be the connection that your transaction is on: what pool.connect() ' +
      "gives, or the argument of sql.begin(). A pool is in no transaction.",
  );
}

/** A PGlite, or an object of the app's own. It has no connections that the store could manage. */
function plainDriver(db: PostgresDatabase): Driver {
  const connection = { query: plainQuery(db), release() {}, destroy() {} };
  return {
    canSpareConnection: false,
    isEmbedded: "waitReady" in db,
    connect: () => Promise.resolve(connection),
  };
}

function plainQuery(db: PostgresDatabase): Query {
  return async (text, values) => {
    const result = await db.query(text, values);
    if (Array.isArray(result?.rows)) return result.rows;
    throw new TypeError("query() has to resolve to { rows }");
  };
}

function isPgPool(db: unknown): db is PgPool {
  return has(db, "connect") && typeof Object(db).totalCount === "number";
}

function isSqlPool(db: unknown): db is SqlPool {
  return typeof db === "function" && has(db, "reserve") && has(db, "unsafe");
}

/** A client of pg, a reserved connection, or a transaction of postgres.js, Bun or PGlite. */
function isSingleConnection(db: unknown): boolean {
  return ["release", "savepoint", "rollback", "getTypeParser"].some((name) => has(db, name));
}

function has(value: unknown, method: string): boolean {
  return typeof Object(value)[method] === "function";
}
