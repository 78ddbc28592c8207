/**
 * Server data as facts: queries that load themselves while they are followed, and mutations that
 * show their changes at once.
 *
 * @module
 */
export { batchedQuery } from "./batched.ts";
export { mutation } from "./mutation.ts";
export { pagedQuery } from "./paged.ts";
export { setFocused, setOnline } from "./presence.ts";
export { query } from "./query.ts";
export type * from "./types.ts";
