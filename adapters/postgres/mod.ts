/**
 * A PostgreSQL table in place of Deno KV, for `durableSystems`.
 *
 * @module
 */
export { postgresStore } from "./store.ts";
export type { PostgresDatabase, PostgresOptions } from "./store.ts";
