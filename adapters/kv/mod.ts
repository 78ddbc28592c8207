/**
 * Systems whose state and unfinished work live in Deno KV, shared by any number of processes.
 *
 * @module
 */
export { durableSystems } from "./durable_systems.ts";
export type { KvAtomic, KvEntry, KvKey, KvStore } from "./store/kv_store.ts";
export { publishSnapshot, readSnapshot } from "./published.ts";
export type * from "./types.ts";
