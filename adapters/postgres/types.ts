/** A database with a `query` method: a `Pool` of `pg` or of Neon, or a `PGlite`. */
export interface PostgresDatabase {
  /** Runs one statement, in a transaction of its own. */
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** The `sql` of postgres.js, or `Bun.sql`. */
export interface PostgresSql {
  /** Runs one statement. */
  unsafe(text: string, values?: never[]): PromiseLike<unknown>;
  /** Takes a connection out of the pool. */
  reserve(): PromiseLike<unknown>;
}

/** What `postgresStore` takes. */
export interface PostgresOptions {
  /** The table, as `"name"` or `"schema.name"`, in lower case. `"setpoint"` by default. */
  table?: string;
  /** Whether to use `LISTEN`, which is so by default. Behind a pooler it leaks to other clients. */
  listen?: boolean;
}
