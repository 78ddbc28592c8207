import { useInsertionEffect, useMemo, useRef, useState } from "react";
import type { Definition, StoreView, SystemTypes } from "../../core/contract/mod.ts";
import { valueKey } from "../../core/graph/mod.ts";
import type { NoInference } from "../../core/no_inference.ts";
import {
  type AfterDefinition,
  type AfterKey,
  type AnyQuery,
  type AnyStore,
  type ArgAt,
  type ArgOf,
  type CallControls,
  type CallState,
  type ControlsAt,
  type ControlsOf,
  createMutationObserver,
  createQueryObserver,
  type DefinitionOrKey,
  isDefinition,
  type MountRules,
  type MutationControlsAt,
  type MutationDefinition,
  type MutationKey,
  type MutationStateAt,
  type OptionsOf,
  type QueryArguments,
  queryControls,
  type QueryKey,
  type QueryRequest,
  queryRequest,
  type StateAt,
  type StateOf,
  type UseMutationOptions,
  type UseQueryOptions,
} from "../../core/observe/mod.ts";
import { useStoreFirst } from "./provider.ts";
import { resultsOf } from "./tracked.ts";
import { useIsServer, useValue } from "./use_source.ts";

/**
 * Subscribes to one entry of a query, which loads it if it is missing or stale. The component
 * renders again only for the fields that it has read.
 */
export function useQuery<Q extends AnyQuery, First = unknown>(
  query: Definition<Q> & First,
  ...rest: AfterDefinition<First, QueryArguments<ArgOf<Q>, OptionsOf<Q>>>
): StateOf<Q> & ControlsOf<Q>;
/** Subscribes to one entry of the query that a store has under a key. */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>, First = unknown>(
  store: StoreView<T> & First,
  key: K,
  ...rest: AfterKey<First, QueryArguments<ArgAt<T, K>>>
): StateAt<T, K> & ControlsAt<T, K>;
export function useQuery(...args: unknown[]): object {
  const [store, target, arg, options] = useStoreFirst<
    [AnyStore, DefinitionOrKey, unknown, UseQueryOptions?]
  >(args);
  const rules = { rendersFirst: !useIsServer(), mayLoop: true };
  return useEntry(store, queryRequest(target, arg, options), rules);
}

/** The result of `useQuery` for a request. The `rules` are read once. */
export function useEntry(store: AnyStore, request: QueryRequest, rules: MountRules): object {
  const { target, arg, options } = request;
  const [observer] = useState(() => createQueryObserver(rules));
  const used = useUsedFields(target);
  const id = valueKey(arg);
  const controls = useMemo(() => queryControls(() => store, () => request), [store, target, id]);
  return useValue(useMemo(
    () => resultsOf(observer(store, request), controls, used),
    [controls, valueKey(options)],
  ));
}

/**
 * Gives the way to make a mutation's calls, and the state of this component's last one. The
 * component renders again only for the fields that it has read.
 */
export function useMutation<Input, Result, First = unknown>(
  mutation: MutationDefinition<Input, Result> & First,
  ...rest: AfterDefinition<
    First,
    [options?: UseMutationOptions<NoInference<Input>, NoInference<Result>>]
  >
): CallState<Input, Result> & CallControls<Input, Result>;
/** Gives the way to make the calls of the mutation under a key, and the state of all of them. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>, First = unknown>(
  store: StoreView<T> & First,
  key: K,
  ...rest: AfterKey<First, []>
): MutationStateAt<T, K> & MutationControlsAt<T, K>;
export function useMutation(...args: unknown[]): object {
  const [store, target, options] = useStoreFirst<
    [AnyStore, DefinitionOrKey, UseMutationOptions<unknown, unknown>?]
  >(args);
  const latestOptions = useRef(options);
  useInsertionEffect(() => {
    latestOptions.current = options;
  });
  const used = useUsedFields(target);
  return useValue(useMemo(() => {
    const observer = createMutationObserver(() => store, () => target, () => latestOptions.current);
    return resultsOf(observer.sourceFor(store, target), observer.controls, used);
  }, [store, target]));
}

/** The fields that the component has read. The form with a key renders for all of them. */
function useUsedFields(target: DefinitionOrKey): Set<PropertyKey> | undefined {
  const [used] = useState(() => new Set<PropertyKey>());
  return isDefinition(target) ? used : undefined;
}
