import { computed, toValue } from "vue";
import type { SystemTypes, SystemView } from "../../core/contract/mod.ts";
import {
  createQueryObserver,
  MUTATION_FIELDS,
  mutationControls,
  mutationSource,
  QUERY_FIELDS,
  queryControls,
  queryRequest,
} from "../../core/observe/query.ts";
import type {
  ArgAt,
  ControlsAt,
  MutationControlsAt,
  MutationKey,
  MutationStateAt,
  QueryKey,
  StateAt,
  UseQueryOptions,
} from "../../core/observe/query_types.ts";
import { recordOf } from "../../core/observe/values.ts";
import type { Given, ReadonlyRef } from "./types.ts";
import { useSource } from "./use_source.ts";

/** A ref for each part of a state. */
export type Refs<State> = { readonly [K in keyof State]-?: ReadonlyRef<State[K]> };

function refsOf(state: ReadonlyRef<object>, names: readonly string[]): object {
  return recordOf(names, (name) => computed(() => state.value[name as never]));
}

/** Follows one entry of a query, which loads it if it is missing or stale. */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>>(
  system: Given<SystemView<T>>,
  key: Given<K>,
  ...[arg, options]:
    | (undefined extends ArgAt<T, K> ? [] : never)
    | [arg: Given<ArgAt<T, K>>, options?: Given<UseQueryOptions>]
    | [
      arg: Given<ArgAt<T, K> | null | undefined>,
      options: Given<UseQueryOptions & { enabled: boolean }>,
    ]
): Refs<StateAt<T, K>> & ControlsAt<T, K> {
  const request = () => queryRequest(toValue(key), toValue(arg), toValue(options));
  return {
    ...refsOf(useSource(createQueryObserver(), system, request), QUERY_FIELDS),
    ...queryControls(() => toValue(system), request),
  } as never;
}

/** Gives the way to make a mutation's calls, and follows those that are unfinished or have failed. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>>(
  system: Given<SystemView<T>>,
  key: Given<K>,
): Refs<MutationStateAt<T, K>> & MutationControlsAt<T, K> {
  return {
    ...refsOf(useSource(mutationSource, system, key as Given<string>), MUTATION_FIELDS),
    ...mutationControls(() => toValue(system), () => toValue(key)),
  } as never;
}
