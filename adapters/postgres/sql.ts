import { valueKey } from "../../core/graph/mod.ts";
import { invalidOption } from "../../core/durable/mod.ts";

/** Postgres cuts a name at 63 bytes, and those of the function and the index are longer by up to 10. */
const TABLE = /^(?:([a-z_][a-z\d_]{0,62})\.)?([a-z_][a-z\d_]{0,49})$/;

/** The statements for one table. Each stands alone, so a pooler may give it any connection. */
export type Statements = Record<"exists" | "create" | "get" | "list" | "commit", string>;

/** A table's name cannot be a parameter, so only a plain identifier is let in. */
export function statementsFor(given: unknown): Statements {
  const [, schema, name] = typeof given === "string" && TABLE.exec(given) || [];
  if (!name) {
    throw invalidOption(
      `postgresStore() cannot use ${valueKey(given).slice(0, 80)} as "table". Use up to 50 ` +
        'lower-case letters, digits and underscores, not starting with a digit, or "schema.table".',
    );
  }
  const within = schema ? `"${schema}".` : "";
  const table = `${within}"${name}"`;
  const commit = `${within}"${name}_commit_v1"`;
  return {
    exists:
      `SELECT 1 WHERE to_regclass('${table}') IS NOT NULL AND to_regproc('${commit}') IS NOT NULL`,
    // `IF NOT EXISTS` alone fails when two processes start at once.
    create: `DO $create$ BEGIN
      PERFORM pg_advisory_xact_lock(hashtextextended('${table}', 0));
      CREATE TABLE IF NOT EXISTS ${table} (
        key bytea PRIMARY KEY,
        value bytea NOT NULL,
        stamp uuid NOT NULL,
        expires_at timestamptz
      );
      CREATE INDEX IF NOT EXISTS "${name}_expiry" ON ${table} (expires_at)
        WHERE expires_at IS NOT NULL;
      ${commitFunction(table, commit)}
    END $create$`,
    get: `SELECT array_position($1::bytea[], key) AS place, value, stamp::text
      FROM ${table} WHERE key = ANY ($1::bytea[])`,
    list: `SELECT key, value FROM ${table} WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3`,
    commit:
      `SELECT ${commit}($1::bytea[], $2::text[], $3::bytea[], $4::bytea[], $5::float8[], $6::bytea[])::text AS stamp`,
  };
}

/**
 * One atomic operation, in one round trip. A key that has no row cannot be locked as a row, so every
 * key gets an advisory lock, in one order, until the transaction ends. It is a function because each
 * statement of one sees what was committed while it waited for those locks, and a lone statement
 * does not. Under REPEATABLE READ neither does, so it refuses. SERIALIZABLE fails by itself.
 */
function commitFunction(table: string, name: string): string {
  return `CREATE OR REPLACE FUNCTION ${name}(
    checked bytea[], stamps text[], written bytea[], contents bytea[], lives float8[], deleted bytea[]
  ) RETURNS uuid LANGUAGE plpgsql SET enable_seqscan = off AS $commit$
  DECLARE
    new_stamp uuid := gen_random_uuid();
  BEGIN
    IF current_setting('transaction_isolation') = 'repeatable read' THEN
      RAISE 'the isolation level is REPEATABLE READ. Connect with READ COMMITTED, the default';
    END IF;
    PERFORM pg_advisory_xact_lock(hash) FROM (
      SELECT hashtextextended(encode(part, 'hex'), hashtext('${table}')) AS hash
      FROM unnest(checked || written || deleted) AS part ORDER BY hash
    ) AS hashes;
    FOR n IN 1 .. cardinality(checked) LOOP
      IF coalesce((SELECT stamp::text FROM ${table} WHERE key = checked[n]), '') <> stamps[n] THEN
        RETURN NULL;
      END IF;
    END LOOP;
    FOR n IN 1 .. cardinality(deleted) LOOP
      DELETE FROM ${table} WHERE key = deleted[n];
    END LOOP;
    FOR n IN 1 .. cardinality(written) LOOP
      INSERT INTO ${table} (key, value, stamp, expires_at)
      VALUES (written[n], contents[n], new_stamp, now() + nullif(lives[n], 0) * interval '1 ms')
      ON CONFLICT (key) DO UPDATE
      SET value = excluded.value, stamp = excluded.stamp, expires_at = excluded.expires_at;
    END LOOP;
    IF 0 < ANY (lives) THEN
      DELETE FROM ${table} WHERE key = ANY (ARRAY(
        SELECT key FROM ${table} WHERE expires_at < now()
        ORDER BY expires_at LIMIT 16 FOR UPDATE SKIP LOCKED
      ));
    END IF;
    RETURN new_stamp;
  END $commit$;`;
}
