import { createMemo } from "solid-js";
import type { Definition, StoreView, SystemTypes } from "../../core/contract/mod.ts";
import type { NoInference } from "../../core/no_inference.ts";
import {
  type AfterDefinition,
  type AfterKey,
  type AnyQuery,
  type ArgAt,
  type ArgOf,
  type CallControls,
  type CallState,
  type ControlsAt,
  type ControlsOf,
  current,
  type FieldFramework,
  type MaybeGetter,
  type MutationControlsAt,
  type MutationDefinition,
  type MutationKey,
  type MutationStateAt,
  type OptionsOf,
  type QueryGetters,
  type QueryKey,
  recordOf,
  type StateAt,
  type StateOf,
  useMutationFields,
  type UseMutationOptions,
  useQueryFields,
} from "../../core/observe/mod.ts";
import { useStoreFirst } from "./provider.ts";
import { type Accessor, useSource } from "./use_source.ts";

/** An accessor for each part of a state. */
export type Accessors<State> = { readonly [K in keyof State]-?: Accessor<State[K]> };

const SOLID: FieldFramework = {
  unwrap: current,
  useFields(getSource, names) {
    const state = useSource(getSource, undefined);
    return recordOf(names, (name) => createMemo(() => state()[name as never]));
  },
};

/** Subscribes to one entry of a query, which loads it if it is missing or stale. */
export function useQuery<Q extends AnyQuery, First = unknown>(
  query: Definition<Q> & First,
  ...rest: AfterDefinition<First, QueryGetters<ArgOf<Q>, OptionsOf<Q>>>
): Accessors<StateOf<Q>> & ControlsOf<Q>;
/** Subscribes to one entry of the query that a store has under a key. */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>, First = unknown>(
  store: MaybeGetter<StoreView<T>> & First,
  key: MaybeGetter<K>,
  ...rest: AfterKey<First, QueryGetters<ArgAt<T, K>>>
): Accessors<StateAt<T, K>> & ControlsAt<T, K>;
export function useQuery(...args: unknown[]): object {
  return useQueryFields(SOLID, useStoreFirst(args));
}

/** Gives the way to make a mutation's calls, and the state of this component's last one. */
export function useMutation<Input, Result, First = unknown>(
  mutation: MutationDefinition<Input, Result> & First,
  ...rest: AfterDefinition<
    First,
    [options?: UseMutationOptions<NoInference<Input>, NoInference<Result>>]
  >
): Accessors<CallState<Input, Result>> & CallControls<Input, Result>;
/** Gives the way to make the calls of the mutation under a key, and the state of all of them. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>, First = unknown>(
  store: MaybeGetter<StoreView<T>> & First,
  key: MaybeGetter<K>,
  ...rest: AfterKey<First, []>
): Accessors<MutationStateAt<T, K>> & MutationControlsAt<T, K>;
export function useMutation(...args: unknown[]): object {
  return useMutationFields(SOLID, useStoreFirst(args));
}
