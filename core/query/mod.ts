/**
 * Server data: queries that load themselves while they have subscribers, and mutations that show their
 * changes at once.
 *
 * @module
 */
export { batchedQuery } from "./batched.ts";
export { apply, invalidate, setFocused, setOnline } from "./commands.ts";
export { mutation } from "./mutation.ts";
export { pagedQuery } from "./paged.ts";
export { query } from "./query.ts";
export type {
  AnyFacts,
  AnyServices,
  BatchedQueryOptions,
  CallbackContext,
  Direction,
  FollowOptions,
  Limits,
  Mutation,
  MutationCall,
  MutationDef,
  MutationOptions,
  PagedQuery,
  PagedQueryOptions,
  PagedState,
  PartOf,
  PollInterval,
  Query,
  QueryContext,
  QueryDef,
  QueryOptions,
  QueryPatch,
  QueryState,
  QueryTarget,
} from "./types.ts";
