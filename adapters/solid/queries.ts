import { createMemo } from "solid-js";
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
import type { MaybeGetter } from "../../core/observe/types.ts";
import { current, recordOf } from "../../core/observe/values.ts";
import { type Accessor, useSource } from "./use_source.ts";

/** An accessor for each part of a state. */
export type Accessors<State> = { readonly [K in keyof State]-?: Accessor<State[K]> };

function accessorsOf(state: Accessor<object>, names: readonly string[]): object {
  return recordOf(names, (name) => createMemo(() => state()[name as never]));
}

/** Follows one entry of a query, which loads it if it is missing or stale. */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>>(
  system: MaybeGetter<SystemView<T>>,
  key: MaybeGetter<K>,
  ...[arg, options]:
    | (undefined extends ArgAt<T, K> ? [] : never)
    | [arg: MaybeGetter<ArgAt<T, K>>, options?: MaybeGetter<UseQueryOptions>]
    | [
      arg: MaybeGetter<ArgAt<T, K> | null | undefined>,
      options: MaybeGetter<UseQueryOptions & { enabled: boolean }>,
    ]
): Accessors<StateAt<T, K>> & ControlsAt<T, K> {
  const request = () => queryRequest(current(key), current(arg), current(options));
  return {
    ...accessorsOf(useSource(createQueryObserver(), system, request), QUERY_FIELDS),
    ...queryControls(() => current(system), request),
  } as never;
}

/** Gives the way to make a mutation's calls, and follows those that are unfinished or have failed. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>>(
  system: MaybeGetter<SystemView<T>>,
  key: MaybeGetter<K>,
): Accessors<MutationStateAt<T, K>> & MutationControlsAt<T, K> {
  return {
    ...accessorsOf(useSource(mutationSource, system, key as MaybeGetter<string>), MUTATION_FIELDS),
    ...mutationControls(() => current(system), () => current(key)),
  } as never;
}
