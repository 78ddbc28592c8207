/**
 * Queries and mutations, as users write and read them.
 *
 * @module
 */
import type { Definition } from "../contract/mod.ts";
import type { Loose } from "../module/mod.ts";
import type { AnyField, Checked } from "../schema/mod.ts";
import type { QueryDefaults, RequestOptions } from "../store/mod.ts";

/** The services of a function that does not say which it needs. */
export type AnyServices = Record<string, Loose>;

/** The facts of a function that does not say which it needs. */
export type AnyFacts = Record<string, Loose>;

/** What a mutation's callbacks work with. After the store's `reset()`, writes through it are dropped. */
export interface CallbackContext<Services = AnyServices, Facts = AnyFacts> {
  /** What was passed to `createStore` or `createSystem`. */
  readonly services: Services;
  /** The facts of the module that lists the definition, or else the store's. */
  readonly facts: Facts;
  /** Another query or mutation in the same store. */
  use<View>(definition: Definition<View>): View;
  /** The same across attempts and, for a call, across `retry(id)` and reloads. */
  readonly idempotencyKey: string;
}

/** What one attempt of a load or a call works with. Annotate it to type `services` and `facts`. */
export interface QueryContext<Services = AnyServices, Facts = AnyFacts>
  extends CallbackContext<Services, Facts> {
  /** Aborts when the attempt is cancelled or times out. */
  readonly signal: AbortSignal;
  /** Counts from 1. */
  readonly attempt: number;
}

/** The limits that loads and calls share with resolvers. */
export type Limits = Pick<RequestOptions, "timeout" | "concurrency" | "rateLimit">;

/** The options of a query that one component can override. */
export interface FollowOptions<Data = unknown> {
  /** An older entry loads again on a mount, on focus and on reconnecting. 5,000 ms by default. */
  staleMs?: number;
  /** Polls at this interval, in ms, while the entry has a subscriber and the page is shown. */
  everyMs?: number | false | PollInterval<Data>["next"];
  /** With `false`, returning to the page loads nothing. */
  onFocus?: boolean;
}

/**
 * Holds the function form of `everyMs`. As a method, it fits the options of any kind of data.
 *
 * @ignore
 */
export interface PollInterval<Data> {
  /** The time until the next poll, in ms, or `false` for none. */
  next(state: QueryState<Data>): number | false;
}

/** The options of every kind of query. */
export interface QueryOptions<Data = unknown>
  extends Omit<QueryDefaults, keyof FollowOptions>, FollowOptions<Data> {
  /** Its key in snapshots, storage and the devtools, if no module lists it. With none, it is not kept. */
  name?: string;
  /** Checks each response, or each page. */
  schema?: AnyField;
}

/** The options of `batchedQuery`. */
export interface BatchedQueryOptions<Data = unknown> extends QueryOptions<Data> {
  /** How long arguments are collected, from the first. 50 ms by default. */
  windowMs?: number;
  /** The most arguments in one call. */
  maxSize?: number;
}

/** The options of `pagedQuery`. `retry` and `timeout` are for each page. */
export interface PagedQueryOptions<Page, Cursor, Arg = Loose> extends QueryOptions<Page[]> {
  /** The cursor of the page after this one, or `undefined` or `null` if this is the last. */
  next(page: Page, arg: Arg): Cursor | null | undefined;
  /** The cursor of the page before this one, or `undefined` or `null` if this is the first. */
  previous?(page: Page, arg: Arg): Cursor | null | undefined;
  /** The most pages that an entry holds. A page more drops one at the other end. */
  maxPages?: number;
}

/** The end of the pages at which `more` adds one. */
export type Direction = "next" | "previous";

/** Where one entry stands. */
export interface QueryState<Data> {
  /** The last response, with the patches of calls laid over it. */
  readonly data: Data | undefined;
  /** What the last load threw, or `null`. Old `data` stays beside it. */
  readonly error: Error | null;
  /** Whether there is neither data nor an error yet. */
  readonly isLoading: boolean;
  /** Whether a load is under way. */
  readonly isFetching: boolean;
  /** Whether a load is waiting for the network. */
  readonly isPaused: boolean;
  /** When the last response came, on the store's clock. */
  readonly updatedAt: number | undefined;
}

/** Where one entry of a paged query stands. */
export interface PagedState<Page> extends QueryState<Page[]> {
  /** Whether there is a page after the last one loaded. */
  readonly hasMore: boolean;
  /** Whether there is a page before the first one loaded. */
  readonly hasPrevious: boolean;
  /** Whether a further page is under way. */
  readonly isFetchingMore: boolean;
}

/** A query in a store: what `use` gives, and what `facts` has under its name. */
export interface Query<Arg, Data, State = QueryState<Data>> {
  /** Carries the type of its stored value, which `useFact` and snapshots give. It is absent at run time. */
  readonly "~whole"?: ReadonlyMap<Arg, { readonly data: Data; readonly updatedAt: number }>;
  /** An entry's state. A listener, component, effect or constraint that reads it subscribes to it. */
  get(arg: Arg): State;
  /** As `get`, and as tracked, but it never has anything loaded. */
  peek(arg: Arg): State;
  /** An entry's data: at once if it is fresh, and else once loaded. To prefetch, ignore the promise. */
  load(arg: Arg): Promise<Data>;
  /**
   * Stores a response, in place of any load in flight. A function changes the last response, and that
   * of a load in flight too, so it must be pure. `undefined` does nothing.
   */
  set(arg: Arg, data: Data | undefined | ((last: Data | undefined) => Data | undefined)): void;
  /** Makes that entry stale, or all of them. Those with subscribers load again. */
  invalidate(arg?: Arg): void;
  /** Drops one entry and cancels its load. If it has subscribers, it loads anew. */
  remove(arg: Arg): void;
  /** Drops every entry and cancels every load. Entries with subscribers load anew. */
  reset(): void;
}

/** A paged query in a store. */
export interface PagedQuery<Arg, Page> extends Query<Arg, Page[], PagedState<Page>> {
  /** Loads a page more, if there is one. The promise never rejects: a failure is in the state. */
  more(arg: Arg, direction?: Direction): Promise<void>;
}

/** A whole query, or some of its entries. */
export interface QueryTarget {
  /** Tells a target from any other object. It is absent at run time. */
  readonly "~target": true;
}

/** A change to the data of entries, for `optimistic`, `updates` and `apply`. */
export interface QueryPatch {
  /** Tells a patch from any other object. It is absent at run time. */
  readonly "~patch": true;
}

/** Some of an argument's fields, at any depth. */
export type PartOf<Arg> = Arg extends Date | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>
  ? Arg
  : { readonly [K in keyof Arg]?: PartOf<Arg[K]> };

/** A query's definition, for `store.use`, the hooks or `schema.facts`. It holds no state. */
export interface QueryDef<Arg, Data, Fact = Query<Arg, Data>>
  extends Checked, QueryTarget, Definition<Fact> {
  /** One entry, for `invalidates` and `invalidate`. */
  at(arg: Arg): QueryTarget;
  /** The entries whose argument has these fields, or passes this test. */
  where(match: PartOf<Arg> | ((arg: Arg) => boolean)): QueryTarget;
  /** A patch of one entry. `change` must be pure. */
  patch(arg: Arg, change: (data: Data) => Data): QueryPatch;
  /** A patch of every entry. `change` must be pure. */
  patchAll(change: (data: Data, arg: Arg) => Data): QueryPatch;
}

/** The options of `mutation`. */
export interface MutationOptions<Input, Result, Services = AnyServices, Facts = AnyFacts>
  extends RequestOptions {
  /** Its key in snapshots, storage and the devtools, if no module lists it. With none, it is not kept. */
  name?: string;
  /** The patches that show from `send` on. It must be pure, as it is asked again after a reload. */
  optimistic?(input: Input): readonly QueryPatch[];
  /** Says that the `optimistic` patches are safe on data that has the change, so no load waits for the call. */
  repeatable?: boolean;
  /** The patches that replace the optimistic ones. They must be safe on data that has the change. */
  updates?(input: Input, result: Result): readonly QueryPatch[];
  /** What the call makes stale. It is also asked before the call, with no result. */
  invalidates?(input: Input, result: Result): readonly QueryTarget[];
  /** Calls with the same value, of any mutation, go one at a time and in order. `undefined` is no queue. */
  queue?(input: Input): unknown;
  /** Whether an error means that no response came, so that the call is kept. */
  isUnanswered?(error: Error): boolean;
  /** Hears that a call was accepted, also one from before a reload. */
  onSuccess?(result: Result, input: Input, context: CallbackContext<Services, Facts>): unknown;
  /** Hears that a call has failed. */
  onError?(error: Error, input: Input, context: CallbackContext<Services, Facts>): unknown;
  /** Follows `onSuccess` or `onError`. */
  onSettled?(
    result: Result | undefined,
    error: Error | null,
    input: Input,
    context: CallbackContext<Services, Facts>,
  ): unknown;
}

/** A call that has not been accepted. */
export interface MutationCall<Input> {
  /** Names it for `retry` and `dismiss`. It is also its idempotency key. */
  readonly id: string;
  /** What was sent. */
  readonly input: Input;
  /** It waits for its queue, the network or its next attempt. */
  readonly state: "waiting" | "running" | "failed";
  /** Why it failed, or `null`. */
  readonly error: Error | null;
  /** Whether it waits for the network. */
  readonly isPaused: boolean;
}

/** A mutation in a store: what `use` gives, and what `facts` has under its name. Its methods work unbound. */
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

/** A mutation's definition, for `store.use`, the hooks or `schema.facts`. It holds no state. */
export interface MutationDef<Input, Result> extends Checked, Definition<Mutation<Input, Result>> {}
