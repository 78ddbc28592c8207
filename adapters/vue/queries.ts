import { computed, toValue } from "vue";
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
  type FieldFramework,
  type MutationControlsAt,
  type MutationDefinition,
  type MutationKey,
  type MutationStateAt,
  type OptionsOf,
  type QueryKey,
  recordOf,
  type StateAt,
  type StateOf,
  useMutationFields,
  type UseMutationOptions,
  useQueryFields,
  type UseQueryOptions,
} from "../../core/observe/mod.ts";
import { useStoreFirst } from "./provider.ts";
import type { Given, ReadonlyRef } from "./types.ts";
import { useSource } from "./use_source.ts";

/** A ref for each part of a state. */
export type Refs<State> = { readonly [K in keyof State]-?: ReadonlyRef<State[K]> };

/** What follows the query in `useQuery`. With `enabled` given, the argument may be missing. */
export type QueryRefs<Arg, Options = UseQueryOptions> =
  | (undefined extends Arg ? [] : never)
  | [arg: Given<Arg>, options?: Given<Options>]
  | [arg: Given<Arg | null | undefined>, options: Given<Options & { enabled: boolean }>];

const VUE: FieldFramework = {
  unwrap: toValue,
  useFields(getSource, names) {
    const state = useSource(getSource, undefined);
    return recordOf(names, (name) => computed(() => state.value[name as never]));
  },
};

/** Subscribes to one entry of a query, which loads it if it is missing or stale. */
export function useQuery<Q extends AnyQuery, First = unknown>(
  query: Definition<Q> & First,
  ...rest: AfterDefinition<First, QueryRefs<ArgOf<Q>, OptionsOf<Q>>>
): Refs<StateOf<Q>> & ControlsOf<Q>;
/** Subscribes to one entry of the query that a store has under a key. */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>, First = unknown>(
  store: Given<StoreView<T>> & First,
  key: Given<K>,
  ...rest: AfterKey<First, QueryRefs<ArgAt<T, K>>>
): Refs<StateAt<T, K>> & ControlsAt<T, K>;
export function useQuery(...args: unknown[]): object {
  return useQueryFields(VUE, useStoreFirst(args));
}

/** Gives the way to make a mutation's calls, and the state of this component's last one. */
export function useMutation<Input, Result, First = unknown>(
  mutation: MutationDefinition<Input, Result> & First,
  ...rest: AfterDefinition<
    First,
    [options?: UseMutationOptions<NoInference<Input>, NoInference<Result>>]
  >
): Refs<CallState<Input, Result>> & CallControls<Input, Result>;
/** Gives the way to make the calls of the mutation under a key, and the state of all of them. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>, First = unknown>(
  store: Given<StoreView<T>> & First,
  key: Given<K>,
  ...rest: AfterKey<First, []>
): Refs<MutationStateAt<T, K>> & MutationControlsAt<T, K>;
export function useMutation(...args: unknown[]): object {
  return useMutationFields(VUE, useStoreFirst(args));
}
