import { invalidOption } from "../../core/durable/mod.ts";
import { valueKey } from "../../core/graph/mod.ts";
import { warnOfUnknownKeys } from "../../core/unknown_keys.ts";

/** Postgres cuts a name at 63 bytes, and those of the function and the index are longer by up to 10. */
const TABLE = /^(?:([a-z_][a-z\d_]{0,62})\.)?([a-z_][a-z\d_]{0,49})$/;

/** The `table` option, taken apart. */
export interface TableName {
  schema: string | undefined;
  name: string;
}

/** A table's name cannot be a parameter, so only a plain identifier is let in. */
export function parseTable(owner: string, table: unknown = "setpoint"): TableName {
  const [, schema, name] = typeof table === "string" && TABLE.exec(table) || [];
  if (name) return { schema, name };
  throw invalidOption(
    `${owner} cannot use ${valueKey(table).slice(0, 80)} as "table". Use up to 50 lower-case ` +
      'letters, digits and underscores, not starting with a digit, or "schema.table".',
  );
}

/**
 * Returns the SQL that makes what `postgresStore` needs, for a team's own migrations. It is one
 * statement, and is safe to run again. A table with no schema goes where `search_path` finds or
 * puts it at that time.
 *
 * ```ts
 * import { PGlite } from "@electric-sql/pglite";
 * import { postgresSchema } from "@setpoint/core/postgres";
 *
 * await new PGlite().exec(postgresSchema({ table: "orders" }));
 * ```
 */
export function postgresSchema(options: { table?: string } = {}): string {
  if (Object(options) !== options) throw invalidOption("postgresSchema() takes { table }.");
  warnOfUnknownKeys("postgresSchema()", options, "table");
  return schemaFor(parseTable("postgresSchema()", options.table));
}

/** In the statements that `format` fills in, `%1$I` is the schema and `%2$L` is the locks' seed. */
export function schemaFor({ schema, name }: TableName): string {
  const table = `%1$I."${name}"`;
  const commit = `%1$I."${name}_commit_v1"`;
  const given = schema ? `"${schema}"."${name}"` : `"${name}"`;
  const findSchema = `coalesce((
    SELECT nspname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE pg_class.oid = to_regclass('${given}')
  ), current_schema())`;
  return `DO $create$
DECLARE
  home text := ${schema ? `'${schema}'` : findSchema};
BEGIN
  -- IF NOT EXISTS alone fails when two processes start at once.
  PERFORM pg_advisory_xact_lock(hashtextextended('"${name}"', 0));
  EXECUTE format('CREATE TABLE IF NOT EXISTS ${table} (
    key bytea PRIMARY KEY,
    value bytea NOT NULL,
    stamp uuid NOT NULL,
    expires_at timestamptz
  )', home);
  EXECUTE format('CREATE INDEX IF NOT EXISTS "${name}_expiry" ON ${table} (expires_at)
    WHERE expires_at IS NOT NULL', home);
  -- Running processes rely on the locks that the function takes, so it is never replaced.
  IF to_regproc(format('${commit}', home)) IS NULL THEN
    EXECUTE format($function$${commitFunction(table, commit)}$function$, home, '${given}');
  END IF;
END $create$;
`;
}

/**
 * One atomic operation. A key that has no row cannot be locked as a row, so every key gets an
 * advisory lock, in one order, until the transaction ends. It is a function because each statement
 * of one sees what was committed while it waited for those locks, and a lone statement does not.
 * Under REPEATABLE READ neither does, so it refuses. SERIALIZABLE fails by itself, and is retried.
 */
function commitFunction(table: string, name: string): string {
  return `CREATE FUNCTION ${name}(
      checked bytea[], stamps text[], written bytea[], contents bytea[], lives float8[], deleted bytea[]
    ) RETURNS uuid LANGUAGE plpgsql SET enable_seqscan = off AS $commit$
    DECLARE
      new_stamp uuid := gen_random_uuid();
    BEGIN
      IF current_setting('transaction_isolation') = 'repeatable read' THEN
        RAISE 'the isolation level is REPEATABLE READ. Connect with READ COMMITTED, the default';
      END IF;
      PERFORM pg_advisory_xact_lock(hash) FROM (
        SELECT hashtextextended(encode(part, 'hex'), hashtext(%2$L)) AS hash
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
    END $commit$`;
}
