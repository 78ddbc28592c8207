/**
 * A PostgreSQL table in place of Deno KV, for `durableSystems`.
 *
 * @module
 */
export { durableSystems } from "../../core/durable/mod.ts";
export { postgresStore } from "./store.ts";
export type { PostgresDatabase, PostgresOptions } from "./store.ts";
