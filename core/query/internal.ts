/**
 * What the library's other parts use of queries and mutations. `mod.ts` is what users import.
 *
 * @module
 */
export { argumentOf } from "./argument.ts";
export {
  type Backend,
  type Change,
  type ClientBackend,
  clients,
  type MutationBackend,
  type Patch,
  type QueryBackend,
  type Selection,
  type Target,
} from "./backend.ts";
export { type Cache, select } from "./cache.ts";
export type { Call, StoredCall } from "./call.ts";
export { checkDefinitionsWith, invalidDefinition } from "./checking.ts";
export { clientOf } from "./client.ts";
export { whenLoaded } from "./commands.ts";
export type { Definition } from "./define.ts";
export type { Entry } from "./entry.ts";
export { amend, type SentResponse, type StoredResponse } from "./entry_data.ts";
export { type Followable, isFollowed, probe } from "./followed.ts";
export { LOOP_DELAY_MS, loopOfRequests, noteLeaving } from "./loops.ts";
export { type Condition, followPage } from "./page.ts";
export { errorOf, Reply, type WatchedPromise } from "./reply.ts";
export { putRow, restoreRows } from "./restore.ts";
export type { Row } from "./row.ts";
export type { Sender } from "./sender.ts";
export { share } from "./share.ts";
export type { Table } from "./table.ts";
export { cacheOf, isQueryTable, senderOf } from "./tables.ts";
export { createMutationView, createQueryView, type HookQuery, sealView, withMore } from "./view.ts";
