/**
 * The types of the query hooks, which all five adapters share.
 *
 * @module
 */
import type { FactKey, SystemTypes } from "../contract/mod.ts";
import type { Mutation, MutationCall, QueryState } from "../query/types.ts";

/** How a component follows a query. */
export interface UseQueryOptions {
  /** With `false`, the entry is shown as it is, and nothing is loaded but by `refetch`. */
  enabled?: boolean;
  /** While a new argument's entry is loading, shows the data of the one before. */
  keepPrevious?: boolean;
  /** How long a new argument must stay before it is loaded, in ms. What is cached shows at once. */
  debounceMs?: number;
}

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
export type ArgAt<T extends SystemTypes, K> = FactAt<T, K> extends { peek(arg: infer Arg): unknown }
  ? Arg
  : unknown;

/** What follows the key in a query hook. With `enabled` given, the argument may be missing. */
export type QueryArguments<Arg, Given = Arg, Missing = Arg | null | undefined> =
  | (undefined extends Arg ? [arg?: Given, options?: UseQueryOptions]
    : [arg: Given, options?: UseQueryOptions])
  | [arg: Missing, options: UseQueryOptions & { enabled: boolean }];

/** An entry's state as a component shows it. */
export interface ShownState<Data> extends QueryState<Data> {
  /** Under `keepPrevious`, whether `data` is that of the argument before. */
  readonly isPrevious?: boolean;
}

/** The state that a component shows of the query under a key. */
export type StateAt<T extends SystemTypes, K> = FactAt<T, K> extends
  { peek(arg: never): infer State } ? State & Pick<ShownState<unknown>, "isPrevious">
  : ShownState<unknown>;

/** What a component can do with an entry. It works unbound. */
export interface QueryControls {
  /** Loads the entry again, fresh or not. The promise never rejects: a failure is in the state. */
  refetch(): Promise<void>;
}

/** What a component can do with an entry of a paged query. */
export interface PagedControls extends QueryControls {
  /** Loads the next page, if there is one. */
  more(): Promise<void>;
}

/** What a component can do with the query under a key. */
export type ControlsAt<T extends SystemTypes, K> = FactAt<T, K> extends { more: unknown }
  ? PagedControls
  : QueryControls;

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

/** The state of the mutation under a key. */
export type MutationStateAt<T extends SystemTypes, K> = MutationState<
  FactAt<T, K> extends { send(input: infer Input): unknown } ? Input : unknown
>;

/** What a component can do with the mutation under a key. */
export type MutationControlsAt<T extends SystemTypes, K> = FactAt<T, K> extends
  { send(input: infer Input): Promise<infer Result> } ? MutationControls<Input, Result>
  : MutationControls<unknown, unknown>;
