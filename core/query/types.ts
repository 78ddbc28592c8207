/**
 * Queries and mutations, as users write and read them.
 *
 * @module
 */
import type { Loose, ModuleSchema, ResolverOptions, RetryPolicy } from "../module/mod.ts";
import type { AnyField, Checked } from "../schema/mod.ts";

/** The services of a function that does not say which it needs. */
export type AnyServices = Record<string, Loose>;

/** What one attempt of a load or a call works with. Annotate it to give `services` a type. */
export interface QueryContext<Services = AnyServices> {
  /** Aborts when the attempt is cancelled or times out. */
  readonly signal: AbortSignal;
  /** Counts from 1. */
  readonly attempt: number;
  /** What was passed to `createSystem`. */
  readonly services: Services;
  /** The same across attempts and, for a call, across `retry(id)` and reloads. */
  readonly idempotencyKey: string;
}

/** The limits that loads and calls share with resolvers. */
export type Limits = Pick<
  ResolverOptions<ModuleSchema, never>,
  "timeout" | "concurrency" | "rateLimit"
>;

/** The options of every kind of query. */
export interface QueryOptions extends Limits {
  /** An older entry loads again on its first follower, on focus and on reconnecting. 5,000 ms by default. */
  staleMs?: number;
  /** How long an entry that nobody follows is kept. 300,000 ms by default. */
  keepMs?: number;
  /** Polls at this interval, in ms, while the entry is followed and the page is shown. */
  everyMs?: number;
  /** What happens after a failed attempt. By default there are 3, with exponential backoff. */
  retry?: RetryPolicy;
  /** Checks each answer, or each page. */
  schema?: AnyField;
}

/** The options of `batchedQuery`. */
export interface BatchedQueryOptions extends QueryOptions {
  /** How long arguments are collected, from the first. 50 ms by default. */
  windowMs?: number;
  /** The most arguments in one call. */
  maxSize?: number;
}

/** The options of `pagedQuery`. */
export interface PagedQueryOptions<Page, Cursor> extends QueryOptions {
  /** The cursor of the page after this one, or `undefined` or `null` if this is the last. */
  next(page: Page): Cursor | null | undefined;
}

/** Where one entry stands. */
export interface QueryState<Data> {
  /** The last answer, with the patches of calls laid over it. */
  readonly data: Data | undefined;
  /** What the last load threw, or `null`. Old `data` stays beside it. */
  readonly error: Error | null;
  /** Whether there is neither data nor an error yet. */
  readonly isLoading: boolean;
  /** Whether a load is under way. */
  readonly isFetching: boolean;
  /** Whether a load is waiting for the network. */
  readonly isPaused: boolean;
  /** When the last answer came, on the system's clock. */
  readonly updatedAt: number | undefined;
}

/** Where one entry of a paged query stands. */
export interface PagedState<Page> extends QueryState<Page[]> {
  /** Whether there is a page after the last one loaded. */
  readonly hasMore: boolean;
}

/** A query in a system: what `facts` has under its name. */
export interface Query<Arg, Data, State = QueryState<Data>> {
  /** Carries the type of its stored value, which `useFact` and snapshots give. It is absent at run time. */
  readonly "~whole"?: ReadonlyMap<Arg, { readonly data: Data; readonly updatedAt: number }>;
  /** An entry's state. A listener, component, effect or constraint that reads it has it loaded. */
  get(arg: Arg): State;
  /** As `get`, and as tracked, but it never has anything loaded. */
  peek(arg: Arg): State;
  /** An entry's data: at once if it is fresh, and else once loaded. To prefetch, ignore the promise. */
  load(arg: Arg): Promise<Data>;
  /**
   * Stores an answer, in place of any load in flight. A function changes the last answer, and that
   * of a load in flight too, so it must be pure.
   */
  set(arg: Arg, data: Data | ((last: Data | undefined) => Data | undefined)): void;
  /** Makes that entry stale, or all of them. Those that are followed load again. */
  invalidate(arg?: Arg): void;
  /** Drops every entry and cancels every load. Entries that are followed load anew. */
  reset(): void;
}

/** A paged query in a system. */
export interface PagedQuery<Arg, Page> extends Query<Arg, Page[], PagedState<Page>> {
  /** Loads the next page, if there is one. The promise never rejects: a failure is in the state. */
  more(arg: Arg): Promise<void>;
}

/** A whole query, or one of its entries. */
export interface QueryTarget {
  /** Tells a target from any other object. It is absent at run time. */
  readonly "~target": true;
}

/** A change to what entries show, until the server has answered. */
export interface QueryPatch {
  /** Tells a patch from any other object. It is absent at run time. */
  readonly "~patch": true;
}

/** A query's definition, which stands in `schema.facts`. It holds no state. */
export interface QueryDef<Arg, Data, Fact = Query<Arg, Data>> extends Checked, QueryTarget {
  /** Carries the fact's type for inference. It is absent at run time. */
  readonly "~type": Fact;
  /** One entry, for `invalidates`. */
  at(arg: Arg): QueryTarget;
  /** A patch of one entry, for `optimistic`. `change` must be pure. */
  patch(arg: Arg, change: (data: Data) => Data): QueryPatch;
  /** A patch of every entry, for `optimistic`. `change` must be pure. */
  patchAll(change: (data: Data, arg: Arg) => Data): QueryPatch;
}

/** The options of `mutation`. */
export interface MutationOptions<Input, Result> extends Limits {
  /** The patches that show from `send` on. It must be pure, as it is asked again after a reload. */
  optimistic?(input: Input): readonly QueryPatch[];
  /** What an accepted call has made stale. */
  invalidates?(input: Input, result: Result): readonly QueryTarget[];
  /** Calls of the module with the same value go one at a time, in order. `undefined` is no queue. */
  queue?(input: Input): unknown;
  /** What happens after a failed attempt. By default there is only one. */
  retry?: RetryPolicy;
}

/** A call that has not been accepted. */
export interface MutationCall<Input> {
  /** Names it for `retry` and `dismiss`. It is also its idempotency key. */
  readonly id: string;
  /** What was sent. */
  readonly input: Input;
  /** It waits for its queue or the network. */
  readonly state: "waiting" | "running" | "failed";
  /** Why it failed, or `null`. */
  readonly error: Error | null;
  /** Whether it waits for the network. */
  readonly isPaused: boolean;
}

/** A mutation in a system: what `facts` has under its name. Its methods work unbound. */
export interface Mutation<Input, Result> {
  /** Carries the type of its stored value, which `useFact` and snapshots give. It is absent at run time. */
  readonly "~whole"?: ReadonlyMap<string, { readonly input: Input; readonly order: number }>;
  /** Makes a call. If the promise is ignored, a failure is reported as the system's errors are. */
  send(input: Input): Promise<Result>;
  /** The calls that are waiting, running or have failed, in the order sent. */
  readonly calls: readonly MutationCall<Input>[];
  /** Whether any call is waiting or running. */
  readonly isPending: boolean;
  /** The last failure since the last `send` or `retry`, or `null`. */
  readonly error: Error | null;
  /** Sends a failed call again, under the same key. */
  retry(id: string): Promise<Result>;
  /** Drops a call that has failed or is waiting. */
  dismiss(id: string): void;
  /** Drops every call. One that is running goes on, but its end changes no entry. */
  reset(): void;
}

/** A mutation's definition, which stands in `schema.facts`. It holds no state. */
export interface MutationDef<Input, Result> extends Checked {
  /** Carries the fact's type for inference. It is absent at run time. */
  readonly "~type": Mutation<Input, Result>;
}
