/**
 * Systems whose state and unfinished work live in Deno KV, shared by any number of processes.
 *
 * @module
 */
export { durableSystems, publishSnapshot, readSnapshot } from "../../core/durable/mod.ts";
export type {
  CreateDurableSystems,
  DeleteAtOption,
  DroppedEvent,
  DurableOptions,
  DurableState,
  DurableSystems,
  KvAtomic,
  KvEntry,
  KvKey,
  KvStore,
  ListOptions,
  ListPage,
  ResolverLimit,
  ResumeReport,
  SendOptions,
  TagsOption,
  TransientOption,
  WatchOptions,
} from "../../core/durable/mod.ts";
