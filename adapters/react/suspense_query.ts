import type { Definition, Store, StoreView, SystemTypes } from "../../core/contract/mod.ts";
import {
  type AfterDefinition,
  type AfterKey,
  type AnyQuery,
  type AnyStore,
  type ArgAt,
  type ArgOf,
  type ControlsAt,
  type ControlsOf,
  type DefinitionOrKey,
  findView,
  hasJustLoaded,
  isDefinition,
  noteShown,
  type ObservedQuery,
  type OptionsOf,
  type QueryKey,
  queryRequest,
  type ShownState,
  startOnce,
  type StateAt,
  type StateOf,
  suspendFor,
  type UseQueryOptions,
} from "../../core/observe/mod.ts";
import { runtimeOf } from "../../core/store/mod.ts";
import { useStoreFirst } from "./provider.ts";
import { useEntry } from "./queries.ts";
import { useIsServer } from "./use_source.ts";
import { notStarted, waitForStart } from "./wait_for_start.ts";

/** What follows the query in `useSuspenseQuery`. */
export type SuspenseArguments<
  Arg,
  Options = UseQueryOptions,
  Allowed = Omit<Options, "enabled" | "keepPrevious" | "debounceMs">,
> = undefined extends Arg ? [arg?: Arg, options?: Allowed] : [arg: Arg, options?: Allowed];

/** A state whose `data` has arrived. */
export type Loaded<State> = State & {
  readonly data: State extends { data: infer Data | undefined } ? Data : unknown;
};

/**
 * As `useQuery`, but suspends until there is data, and throws the entry's error if there is none.
 * It starts the load while rendering, on a server too.
 */
export function useSuspenseQuery<Q extends AnyQuery, First = unknown>(
  query: Definition<Q> & First,
  ...rest: AfterDefinition<First, SuspenseArguments<ArgOf<Q>, OptionsOf<Q>>>
): Loaded<StateOf<Q>> & ControlsOf<Q>;
/** The same, for the query that a store has under a key. */
export function useSuspenseQuery<T extends SystemTypes, K extends QueryKey<T>, First = unknown>(
  store: StoreView<T> & First,
  key: K,
  ...rest: AfterKey<First, SuspenseArguments<ArgAt<T, K>>>
): Loaded<StateAt<T, K>> & ControlsAt<T, K>;
export function useSuspenseQuery(...args: unknown[]): object {
  const [store, target, given, options] = useStoreFirst<
    [AnyStore, DefinitionOrKey, unknown, UseQueryOptions?]
  >(args);
  const request = queryRequest(target, given, options);
  const result = useEntry(store, request, { isPreloaded: hasJustLoaded }) as ShownState<unknown>;
  const isServer = useIsServer();
  const query = findView<ObservedQuery>(store, target, "query");
  const { arg } = request;
  const current = query.peek(arg);
  if (!current.isLoading) noteShown(runtimeOf(store), query, arg);
  // `updatedAt` changes with every response, so a component must not subscribe to it needlessly.
  if (result.data !== undefined || result.updatedAt !== undefined) return result;

  // The two differ while a page hydrates, if the server loaded the entry after its snapshot.
  if (current.updatedAt !== undefined) return { ...result, ...current };
  // The error of an earlier visit is no reason not to try again.
  const hasJustFailed = isServer || hasJustLoaded(query, arg);
  if (current.error && !current.isFetching && hasJustFailed) throw current.error;

  if ((store as Store).isRunning === false) {
    const name = isDefinition(target) ? "a query" : target;
    if (isServer) throw notStarted(name);
    // The provider would start the store on mount, but it never mounts below the Suspense boundary.
    if (isDefinition(target)) queueMicrotask(() => startOnce(store));
    // The load waits for the start by itself. This warns if none comes.
    waitForStart(store as Store, name);
  }
  throw suspendFor(store, query, arg);
}
