export { durableSystems } from "./durable_systems.ts";
export { publishSnapshot, readSnapshot } from "./published.ts";
export { kvFailed } from "./storage/database.ts";
export { invalidOption } from "./storage/kv_store.ts";
export type { KvAtomic, KvEntry, KvKey, KvStore } from "./storage/kv_store.ts";
export type {
  CreateDurableSystems,
  DeleteAtOption,
  DroppedEvent,
  DurableOptions,
  DurableState,
  DurableSystems,
  ListOptions,
  ListPage,
  ResolverLimit,
  ResumeReport,
  SendOptions,
  TagsOption,
  TransientOption,
  WatchOptions,
} from "./types.ts";
