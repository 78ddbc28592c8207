/**
 * The types of the query hooks, which all five adapters share.
 *
 * @module
 */
import type { Definition, FactKey, SystemTypes } from "../contract/mod.ts";
import type { Mutation, MutationCall, QueryState } from "../query/mod.ts";
import type { AnyStore, MaybeGetter } from "./types.ts";

/** How a component subscribes to a query. */
export interface UseQueryOptions<State = QueryState<unknown>> {
  /** With `false`, the entry is shown as it is, and nothing is loaded but by `refetch`. */
  enabled?: boolean;
  /** While a new argument's entry is loading, shows the data of the one before. */
  keepPrevious?: boolean;
  /** How long a new argument must stay before it is loaded, in ms. What is cached shows at once. */
  debounceMs?: number;
  /** Overrides the query's `staleMs` for this component. */
  staleMs?: number;
  /** Overrides the query's `everyMs` for this component. `false` is no polling. */
  everyMs?: number | false | ((state: State) => number | false);
  /** Overrides the query's `onFocus` for this component. */
  onFocus?: boolean;
}

/** What every kind of query has, in a store. */
export interface AnyQuery {
  /** Gives an entry's state. */
  peek(arg: never): unknown;
}

/** The argument of a query. */
export type ArgOf<Q> = Q extends { peek(arg: infer Arg): unknown } ? Arg : unknown;

/** The state that a component shows of a query. */
export type StateOf<Q> = Q extends { peek(arg: never): infer State }
  ? State & Pick<ShownState<unknown>, "isPrevious">
  : ShownState<unknown>;

/** What a component can do with a query. */
export type ControlsOf<Q> = Q extends { more: unknown } ? PagedControls<StateOf<Q>>
  : QueryControls<StateOf<Q>>;

/** The definition of a mutation, as `mutation()` gives it. */
export type MutationDefinition<Input, Result> = Definition<Mutation<Input, Result>>;

/** What `facts` has under a key: the query or the mutation itself, and not its stored value. */
export type FactAt<T extends SystemTypes, K> = K extends keyof T["facts"] ? T["facts"][K]
  : K extends `${infer Ns extends keyof T["facts"] & string}${"." | "::"}${infer Name}`
    ? T["facts"][Ns][Name & keyof T["facts"][Ns]]
  : unknown;

/** The keys of a system's facts that have all of `Shape`. With no types, that is any string. */
export type KeyOfKind<T extends SystemTypes, Shape> = string extends FactKey<T> ? string
  : { [K in FactKey<T>]: FactAt<T, K> extends Shape ? K : never }[FactKey<T>];

/** The key of a query. */
export type QueryKey<T extends SystemTypes> = KeyOfKind<T, { invalidate: unknown; peek: unknown }>;

/** The key of a mutation. */
export type MutationKey<T extends SystemTypes> = KeyOfKind<T, { send: unknown; calls: unknown }>;

/** The argument of the query under a key. */
export type ArgAt<T extends SystemTypes, K> = ArgOf<FactAt<T, K>>;

/** What follows the query in a hook. With `enabled` given, the argument may be missing. */
export type QueryArguments<Arg, Options = UseQueryOptions> =
  | (undefined extends Arg ? [] : never)
  | [arg: Arg, options?: Options]
  | [arg: Arg | null | undefined, options: Options & { enabled: boolean }];

/**
 * Like `QueryArguments`, but each may be a getter, which is called again when its value may have
 * changed.
 */
export type QueryGetters<Arg, Options = UseQueryOptions> =
  | (undefined extends Arg ? [] : never)
  | [arg: MaybeGetter<Arg>, options?: MaybeGetter<Options>]
  | [
    arg: MaybeGetter<Arg | null | undefined>,
    options: MaybeGetter<Options & { enabled: boolean }>,
  ];

/** The options of a hook for a query. */
export type OptionsOf<Q> = Q extends { peek(arg: never): QueryState<infer Data> }
  ? UseQueryOptions<QueryState<Data>>
  : UseQueryOptions;

/**
 * Keeps compile errors short. This is `Rest`, an overload's remaining parameters, unless the first
 * argument (`First`) is meant for the `Other` overload. Then it is four parameters, more than any
 * call has, so the compiler leaves this overload out of its error. The `[null]` test catches `any`
 * and `never`, which may be meant for either overload.
 */
export type RestUnless<First, Other, Rest> = [First] extends [null] ? Rest
  : [First] extends [Other] ? [never, never, never, never]
  : Rest;

/** The rest of the arguments of the form with a definition, unless the first is a store, a ref or a getter. */
export type AfterDefinition<First, Rest> = RestUnless<
  First,
  AnyStore | { value: unknown } | (() => unknown),
  Rest
>;

/** The rest of the arguments of the form with a key, unless the first is a definition. */
export type AfterKey<First, Rest> = RestUnless<First, Definition, Rest>;

/** An entry's state as a component shows it. */
export interface ShownState<Data> extends QueryState<Data> {
  /** Under `keepPrevious`, whether `data` is that of the argument before. */
  readonly isPrevious?: boolean;
}

/** The state that a component shows of the query under a key. */
export type StateAt<T extends SystemTypes, K> = StateOf<FactAt<T, K>>;

/** What a component can do with an entry. It works unbound. */
export interface QueryControls<State = unknown> {
  /** Loads the entry again, fresh or not, and gives its new state. The promise never rejects. */
  refetch(): Promise<State>;
  /** The same, where a `() => Promise<void>` is expected. */
  refetch(): Promise<void>;
}

/** What a component can do with an entry of a paged query. */
export interface PagedControls<State = unknown> extends QueryControls<State> {
  /** Loads the page before the first, if there is one. */
  more(direction: "previous"): Promise<void>;
  /** Loads the next page, if there is one. */
  more(): Promise<void>;
}

/** What a component can do with the query under a key. */
export type ControlsAt<T extends SystemTypes, K> = ControlsOf<FactAt<T, K>>;

/** How a mutation's calls are doing. */
export interface MutationState<Input> {
  /** The calls that are waiting, running or have failed, in the order sent. */
  readonly calls: readonly MutationCall<Input>[];
  /** Whether any call is waiting or running. */
  readonly isPending: boolean;
  /** The last failure since the last `send` or `retry`, or `null`. */
  readonly error: Error | null;
}

/** What a component can do with a mutation. It works unbound. */
export type MutationControls<Input, Result> = Pick<
  Mutation<Input, Result>,
  "send" | "retry" | "dismiss"
>;

/** What a component does when one of its calls ends. The call stays pending while a callback's promise does. */
export interface UseMutationOptions<Input, Result> {
  /** The server has accepted a call. */
  onSuccess?: (result: Result, input: Input) => unknown;
  /** A call has failed, after its last attempt. */
  onError?: (error: Error, input: Input) => unknown;
  /** Runs after either of the other two. */
  onSettled?: (result: Result | undefined, error: Error | null, input: Input) => unknown;
}

/** How a component's last call is doing. */
export interface CallState<Input, Result> {
  /** Whether the call is waiting or running. */
  readonly isPending: boolean;
  /** Whether the server has accepted the call. */
  readonly isSuccess: boolean;
  /** The result, once the call has been accepted. */
  readonly data: Result | undefined;
  /** Why the call failed, or `null`. */
  readonly error: Error | null;
  /** What was sent. */
  readonly input: Input | undefined;
  /** All of the mutation's calls that are waiting, running or have failed, whoever sent them. */
  readonly calls: readonly MutationCall<Input>[];
}

/** What a component can do with a mutation's definition. It works unbound. */
export interface CallControls<Input, Result> extends MutationControls<Input, Result> {
  /** Forgets the component's last call. The call itself goes on. */
  reset(): void;
}

/** The state of the mutation under a key. */
export type MutationStateAt<T extends SystemTypes, K> = MutationState<
  FactAt<T, K> extends { send(input: infer Input): unknown } ? Input : unknown
>;

/** What a component can do with the mutation under a key. */
export type MutationControlsAt<T extends SystemTypes, K> = FactAt<T, K> extends
  { send(input: infer Input): Promise<infer Result> } ? MutationControls<Input, Result>
  : MutationControls<unknown, unknown>;
