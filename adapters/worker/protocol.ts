/**
 * The messages between a mirror and the system that it shows.
 *
 * A mirror says `hello`, and again when the worker says `ready`, so either may be there first. It
 * then has at most one `calls` message on its way, and sends the next when an `update` answers it.
 *
 * @module
 */
import type {
  Inspection,
  RequirementState,
  RequirementStatus,
  Target,
  WantedRequirement,
} from "../../core/contract/mod.ts";
import type { SetpointError } from "../../core/error.ts";
import type { Condition } from "../../core/query/internal.ts";
import type { FollowOptions, MutationCall, QueryState } from "../../core/query/mod.ts";
import type { UpdatePhase } from "../../core/observe/mod.ts";

/** The number of this protocol. The two sides may be bundled, and so cached, apart. */
export const PROTOCOL = 3;

/** A fact's value or, with the key alone, that it is not set. */
export type FactValue = [key: string, value?: unknown];

/** An entry of a collection: its key, its rank, and its value unless it is absent. */
export type RowValue = [item: unknown, place: number, value?: unknown];

/** What a mirror knows of a query's or a mutation's definition. */
export interface QueryInfo {
  kind: "query" | "mutation";
  isPaged: boolean;
  name: string | undefined;
}

/** The methods of queries and mutations that a mirror may call. */
export const QUERY_METHODS = [
  "load",
  "set",
  "invalidate",
  "loaded",
  "remove",
  "reset",
  "more",
  "send",
  "retry",
  "dismiss",
] as const;

/** One of those. */
export type QueryMethod = typeof QUERY_METHODS[number];

/** Who subscribes to an entry on the page. */
export interface Subscribers {
  /** The distinct options of the components. No `everyMs` among them is a function. */
  components: FollowOptions[];
  /** Whether something reads the entry with `get`. */
  isRead: boolean;
  /** Whether something reads the entry with `peek`. */
  isKept: boolean;
  /** The options of a component that has just mounted. */
  mounted?: FollowOptions;
}

/** A patch of the page's that an entry's data lacks. */
export interface DuePatch {
  ticket: number;
  /** Whether the data comes from a load that was in flight when the patch was made. */
  isOverLoad: boolean;
}

/** Asks the page to run its patches on `base`, which is an entry's data without optimistic patches. */
export interface PatchRequest {
  version: number;
  base: unknown;
  due: DuePatch[];
}

/** The page's response to the request of that `version`. */
export interface PatchResult {
  version: number;
  /** How many of the due patches have been run. */
  count: number;
  /** The new data, or `undefined` if it is unchanged. */
  data: unknown;
  /** Whether a patch was left out, so that the entry has to load again. */
  isInDoubt: boolean;
}

/** What has changed in an entry. */
export interface EntryUpdate {
  /** With no `data`, that is the row's. */
  state: Partial<QueryState<unknown>>;
  request?: PatchRequest;
}

/** Something that a mirror asks of the system's queries and mutations. */
export type QueryCall =
  | [kind: "subscribe", key: string, entry: [arg: unknown, subscribers: Subscribers]]
  | [kind: "invoke", key: string, call: [ticket: number, method: QueryMethod, args: unknown[]]]
  | [
    kind: "patch",
    key: string,
    patch: [ticket: number, only: readonly [unknown] | undefined, isSet: boolean],
  ]
  | [kind: "patched", key: string, entry: [arg: unknown, result: PatchResult]]
  | [kind: "presence", condition: Condition, state: [value: boolean, isHint: boolean | undefined]];

/** Something that a mirror asks of the system. */
export type Call =
  | QueryCall
  | [kind: "write", key: string, value: unknown]
  | [kind: "unset", key: string]
  /** A place of 0 leaves the rank to the worker. */
  | [kind: "row", key: string, row: RowValue]
  /** One event, sent once for each payload. */
  | [kind: "event", key: string, payloads: unknown[]]
  | [kind: "dispatch", type: string, event: unknown]
  | [kind: "retry", target: Target | undefined]
  | [kind: "run", ticket: number, requirement: unknown]
  | [kind: "withdraw", ticket: number]
  | [kind: "reset", ticket: number, keep: readonly string[] | undefined]
  | [kind: "turn"]
  | [kind: "phase", phase: UpdatePhase]
  | [kind: "settle", ticket: number];

/** Calls laid end to end, three places each. One list clones much faster than many short ones. */
export type Calls = unknown[];

/** The names in one module. */
export interface ModuleShape {
  namespace: string;
  facts: string[];
  /** Those of the facts that are collections. */
  tables?: string[];
  /** Those of the tables that are queries or mutations. */
  queries?: Record<string, QueryInfo | undefined>;
  derivations: string[];
  /** Every event, and whether it has a handler. */
  events: [name: string, isHandled: boolean][];
  resolvers: string[];
}

/** One requirement, with all that `inspect` and `explain` say of it but the values of facts. */
export interface WorkRow extends WantedRequirement {
  /** Its type, alone and under its namespace. */
  names: string[];
  wanted: boolean;
  state: RequirementState;
  description: string;
  /** The constraint that it runs for, which may have ceased to emit it. */
  constraint: string;
  /** The resolver that it occupies or waits for. */
  resolverId: string | undefined;
  startedAt: number | undefined;
  /** Why it has failed, if it has. */
  error?: unknown;
}

/** One constraint. */
export type ConstraintRow = Inspection["constraints"][number];

/** The plugin hooks that are called again on the mirror, for optimistic updates. */
export const REPLAYED = [
  "onRequirementCreated",
  "onRequirementCanceled",
  "onResolverStart",
  "onResolverComplete",
  "onResolverError",
  "onResolverCancel",
] as const;

/** One call of such a hook, or the place of a `turn` call among them. */
export type HookCall = [hook: typeof REPLAYED[number] | "turn", ...args: unknown[]];

/** What has changed since the last update, all from one moment. A list that is empty is absent. */
export interface Changes {
  /** The namespaces that are gone. */
  removed?: string[];
  added?: ModuleShape[];
  facts?: FactValue[];
  /** What snapshots hold in place of a fact that a run has claimed. */
  claimed?: FactValue[];
  /** The facts that are claimed no longer. */
  released?: string[];
  rows?: [key: string, row: RowValue][];
  /** What snapshots hold in place of a claimed entry or, with no row, that it is claimed no longer. */
  claimedRows?: [key: string, item: unknown, row?: RowValue][];
  /** With no update, the entry is gone. */
  entries?: [key: string, arg: unknown, update?: EntryUpdate][];
  /** The page's patches that will not be due again. */
  endedPatches?: [key: string, ticket: number][];
  calls?: [key: string, calls: readonly MutationCall<unknown>[], error: unknown][];
  /** The `invoke` calls that have ended. */
  results?: [ticket: number, outcome: unknown, failed: boolean][];
  /** The id of each call that `send` or `retry` has made. */
  callIds?: [ticket: number, id: string | undefined][];
  derived?: [key: string, valueOrError: unknown, failed: boolean][];
  statuses?: [name: string, status: RequirementStatus][];
  /** With the number alone, that the requirement is gone. */
  works?: [serial: number, row?: WorkRow][];
  constraints?: [id: string, row?: ConstraintRow][];
  /** The facts that a constraint with requirements has read. */
  inputs?: [constraint: string, keys: string[]][];
  hooks?: HookCall[];
  /** One item for each reset that this mirror did not ask for. */
  resets?: true[];
  reports?: SetpointError[];
  /** Errors that a `run` call is given too, and that so stay off the console. */
  taken?: SetpointError[];
  /** The `run` and `reset` calls that have ended. */
  ran?: [ticket: number, valueOrError: unknown, failed: boolean][];
  /** The `settle` calls that have ended. */
  settled?: [ticket: number, error?: unknown][];
}

/** The first update is the whole state. */
export interface Update extends Changes {
  kind: "update";
  /** How many `calls` messages have been carried out. */
  answers: number;
  isSettled: boolean;
}

/** What a mirror sends. */
export type Request =
  | { kind: "hello" }
  | { kind: "calls"; calls: Calls }
  /** `destroy` is false if the mirror gave up before it was connected. */
  | { kind: "bye"; calls: Calls; destroy: boolean };

/** What a worker sends. `failed` is for a system that could not be made, or can no longer be shown. */
export type Reply =
  | { kind: "ready" }
  | Update
  | { kind: "destroyed" }
  | { kind: "failed"; error: unknown };

/** Adds to one of the lists of `changes`. */
export function addChange<K extends keyof Changes>(
  changes: Changes,
  list: K,
  item: NonNullable<Changes[K]>[number],
): void {
  changes[list] ??= [];
  (changes[list] as unknown[]).push(item);
}
