import { derived, get, type Readable, readable } from "svelte/store";
import type { SystemTypes, SystemView } from "../../core/contract/mod.ts";
import {
  createQueryObserver,
  mutationControls,
  mutationSource,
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
import { toStore } from "./to_store.ts";

/** A value, or a store of one. */
export type MaybeStore<V> = V | { subscribe(run: (value: V) => void): () => void };

function storeOf<V>(given: MaybeStore<V>): Readable<V> {
  const isStore = typeof (given as Readable<V> | undefined)?.subscribe === "function";
  return isStore ? given as Readable<V> : readable(given as V);
}

/**
 * Follows one entry of a query, which loads it if it is missing or stale. For `keepPrevious` and
 * `debounceMs` to see the argument change, give it as a store.
 */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>>(
  system: SystemView<T>,
  key: K,
  ...[arg, options]:
    | (undefined extends ArgAt<T, K> ? [] : never)
    | [arg: MaybeStore<ArgAt<T, K>>, options?: MaybeStore<UseQueryOptions>]
    | [
      arg: MaybeStore<ArgAt<T, K> | null | undefined>,
      options: MaybeStore<UseQueryOptions & { enabled: boolean }>,
    ]
): Readable<StateAt<T, K> & ControlsAt<T, K>> {
  const observer = createQueryObserver();
  const request = derived(
    [storeOf<unknown>(arg), storeOf(options)],
    ([arg, options]) => queryRequest(key, arg, options),
  );
  const controls = queryControls(() => system, () => get(request));
  return derived(
    request,
    (request, set) =>
      toStore(observer(system, request)).subscribe((state) => set({ ...state, ...controls })),
  ) as never;
}

/** Gives the way to make a mutation's calls, and follows those that are unfinished or have failed. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>>(
  system: SystemView<T>,
  key: K,
): Readable<MutationStateAt<T, K> & MutationControlsAt<T, K>> & MutationControlsAt<T, K> {
  const controls = mutationControls(() => system, () => key);
  const state = toStore(mutationSource(system, key));
  return { ...derived(state, (state) => ({ ...state, ...controls })), ...controls } as never;
}
