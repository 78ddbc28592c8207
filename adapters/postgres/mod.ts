/**
 * Durable systems in a PostgreSQL table.
 *
 * @module
 */
export { durableSystems } from "../../core/durable/mod.ts";
export { postgresSchema } from "./schema.ts";
export { postgresStore } from "./store.ts";
export type { PostgresDatabase, PostgresOptions, PostgresSql } from "./types.ts";
