import { singleConnectionError } from "./drivers/detect.ts";
import type { Query } from "./drivers/driver.ts";
import { schemaFor, type TableName } from "./schema.ts";

const MIN_SERVER_VERSION = 130000;

/** A table that is ready for use, as pieces of SQL that do not depend on `search_path`. */
export interface Table {
  name: string;
  commitFunction: string;
  /** A literal: the `search_path` under which the function finds its table. */
  schema: string;
  /** A literal: what the function hashes its keys with, for their locks. */
  lockSeed: string;
}

/** Finds the table, or makes it, and throws now for whatever would make a later call fail. */
export async function setUp(query: Query, tableName: TableName): Promise<Table> {
  await checkServer(query);
  // A role that may not create anything can still use a table that is there.
  let table = await findTable(query, tableName);
  if (!table) {
    await query(schemaFor(tableName), []);
    table = await findTable(query, tableName);
  }
  if (!table) throw new Error("it has a function of that name that Setpoint did not make");
  await query(`SELECT key, value, stamp, expires_at FROM ${table.name} LIMIT 0`, []);
  return table;
}

async function checkServer(query: Query): Promise<void> {
  const ask = async () => {
    const [row] = await query(
      `SELECT current_setting('server_version_num') AS version,
        current_setting('transaction_isolation') AS isolation,
        pg_backend_pid() || ' ' || transaction_timestamp() AS transaction,
        $1::bytea AS bytes`,
      [Uint8Array.of(0, 255)],
    );
    return Object(row);
  };
  const { version, isolation, transaction, bytes } = await ask();
  if (!(bytes instanceof Uint8Array) || `${[...bytes]}` !== "0,255") {
    throw new Error("its driver has to send a Uint8Array as bytea, and give bytea back as one");
  }
  if (version < MIN_SERVER_VERSION) throw new Error("Setpoint needs PostgreSQL 13 or later");
  if (isolation === "repeatable read") {
    throw new Error(
      "the isolation level is REPEATABLE READ. Connect with READ COMMITTED, the default",
    );
  }
  // An embedded server's clock may not have moved on, so it is given a moment.
  if ((await ask()).transaction !== transaction) return;
  await query("SELECT pg_sleep(0.005)::text", []);
  if ((await ask()).transaction === transaction) throw singleConnectionError();
}

async function findTable(query: Query, { schema, name }: TableName): Promise<Table | undefined> {
  const [row] = await query(
    `SELECT quote_ident(nspname) AS schema, quote_literal(quote_ident(nspname)) AS path, prosrc AS source
    FROM pg_class
    JOIN pg_namespace ON pg_namespace.oid = relnamespace
    JOIN pg_proc ON pronamespace = relnamespace AND proname = relname || '_commit_v1'
    WHERE pg_class.oid = to_regclass($1::text)`,
    [schema ? `"${schema}"."${name}"` : `"${name}"`],
  );
  const found = Object(row);
  // The seed is the table's name as it was spelt by whoever made the function.
  const [, lockSeed] = /hashtext\(('[\w".]+')\)/.exec(found.source) ?? [];
  if (!lockSeed) return;
  return {
    name: `${found.schema}."${name}"`,
    commitFunction: `${found.schema}."${name}_commit_v1"`,
    schema: found.path,
    lockSeed,
  };
}
