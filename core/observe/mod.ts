/**
 * What every adapter exports as it is. Adapters import the sources from their own files.
 *
 * @module
 */
export { shallowEqual } from "./equality.ts";
export type { Sent } from "./hydrate.ts";
export type * from "./query_types.ts";
export { useDispatch, useEvents } from "./senders.ts";
export type * from "./types.ts";
