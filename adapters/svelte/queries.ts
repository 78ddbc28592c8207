import { derived, get, type Readable, readable } from "svelte/store";
import type { Definition, StoreView, SystemTypes } from "../../core/contract/mod.ts";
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
  type MutationControlsAt,
  type MutationDefinition,
  type MutationKey,
  type MutationStateAt,
  type OptionsOf,
  queryControls,
  type QueryKey,
  queryRequest,
  type StateAt,
  type StateOf,
  type UseMutationOptions,
  type UseQueryOptions,
} from "../../core/observe/mod.ts";
import { useStoreFirst } from "./provider.ts";
import { toStore } from "./to_store.ts";

/** A value, or a Svelte store of one. */
export type MaybeStore<V> = V | { subscribe(run: (value: V) => void): () => void };

/** What follows the query in `useQuery`. With `enabled` given, the argument may be missing. */
export type QueryStores<Arg, Options = UseQueryOptions> =
  | (undefined extends Arg ? [] : never)
  | [arg: MaybeStore<Arg>, options?: MaybeStore<Options>]
  | [arg: MaybeStore<Arg | null | undefined>, options: MaybeStore<Options & { enabled: boolean }>];

function isReadable<V>(given: MaybeStore<V>): given is Readable<V> {
  return typeof (given as Readable<V> | undefined)?.subscribe === "function";
}

/**
 * Subscribes to one entry of a query, which loads it if it is missing or stale. For `keepPrevious`
 * and `debounceMs` to see the argument change, give it as a Svelte store.
 */
export function useQuery<Q extends AnyQuery, First = unknown>(
  query: Definition<Q> & First,
  ...rest: AfterDefinition<First, QueryStores<ArgOf<Q>, OptionsOf<Q>>>
): Readable<StateOf<Q> & ControlsOf<Q>>;
/** Subscribes to one entry of the query that a store has under a key. */
export function useQuery<T extends SystemTypes, K extends QueryKey<T>, First = unknown>(
  store: StoreView<T> & First,
  key: K,
  ...rest: AfterKey<First, QueryStores<ArgAt<T, K>>>
): Readable<StateAt<T, K> & ControlsAt<T, K>>;
export function useQuery(...args: unknown[]): object {
  const [store, target, arg, options] = useStoreFirst<
    [AnyStore, DefinitionOrKey, unknown, MaybeStore<UseQueryOptions>?]
  >(args);
  // Plain values are copied at once, so that `$derived` sees every part of a `$state` being read.
  const plain = queryRequest(
    target,
    isReadable(arg) ? undefined : arg,
    isReadable(options) ? undefined : options as UseQueryOptions,
  );
  const request = derived(
    [
      isReadable(arg) ? arg : readable(plain.arg),
      isReadable<UseQueryOptions | undefined>(options) ? options : readable(plain.options),
    ],
    ([arg, options]) => queryRequest(target, arg, options),
  );
  const observer = createQueryObserver();
  const controls = queryControls(() => store, () => get(request));
  return derived(
    request,
    (request, set) =>
      toStore(observer(store, request)).subscribe((state) => set({ ...state, ...controls })),
  );
}

/** Gives the way to make a mutation's calls, and the state of this component's last one. */
export function useMutation<Input, Result, First = unknown>(
  mutation: MutationDefinition<Input, Result> & First,
  ...rest: AfterDefinition<
    First,
    [options?: UseMutationOptions<NoInference<Input>, NoInference<Result>>]
  >
): Readable<CallState<Input, Result> & CallControls<Input, Result>> & CallControls<Input, Result>;
/** Gives the way to make the calls of the mutation under a key, and the state of all of them. */
export function useMutation<T extends SystemTypes, K extends MutationKey<T>, First = unknown>(
  store: StoreView<T> & First,
  key: K,
  ...rest: AfterKey<First, []>
): Readable<MutationStateAt<T, K> & MutationControlsAt<T, K>> & MutationControlsAt<T, K>;
export function useMutation(...args: unknown[]): object {
  const [store, target, options] = useStoreFirst<
    [AnyStore, DefinitionOrKey, UseMutationOptions<unknown, unknown>?]
  >(args);
  const { sourceFor, controls } = createMutationObserver(() => store, () => target, () => options);
  const state = toStore(sourceFor(store, target));
  return { ...derived(state, (state) => ({ ...state, ...controls })), ...controls };
}
