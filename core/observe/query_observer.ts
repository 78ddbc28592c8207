import { keepIfSame, read, untracked, valueKey } from "../graph/mod.ts";
import { argumentOf, type HookQuery } from "../query/internal.ts";
import type { Direction, PagedQuery } from "../query/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { after, type Cancel } from "../timer.ts";
import { type DefinitionOrKey, findView, isDefinition } from "./lookup.ts";
import type { PagedControls, ShownState, UseQueryOptions } from "./query_types.ts";
import type { Source } from "./source.ts";
import { stableSource } from "./stable_source.ts";
import type { AnyStore } from "./types.ts";

type State = ShownState<unknown>;

/** A query of any kind, with the members that only hooks use. */
export type ObservedQuery = PagedQuery<unknown, unknown> & HookQuery;

/** What a component asks for: a hook's arguments, as they are at one moment. */
export interface QueryRequest {
  readonly target: DefinitionOrKey;
  readonly arg: unknown;
  readonly options: UseQueryOptions;
}

/** The names in a query's state, for the frameworks that give each a ref or an accessor. */
export const QUERY_FIELDS = [
  "data",
  "error",
  "isLoading",
  "isFetching",
  "isPaused",
  "isPrevious",
  "hasMore",
  "hasPrevious",
  "isFetchingMore",
  "updatedAt",
] as const;

/**
 * Copies a hook's arguments, which the component may mutate later. Copying reads every nested
 * value, so a framework with reactive proxies tracks them all.
 */
export function queryRequest(
  target: DefinitionOrKey,
  arg: unknown,
  options?: UseQueryOptions,
): QueryRequest {
  const name = isDefinition(target) ? "a query" : target;
  return { target, arg: argumentOf(name, arg), options: { ...options } };
}

/** Makes the source for one request of a component. */
export type QueryObserver = (store: AnyStore, request: QueryRequest) => Source<State>;

/** What a framework knows about the mount of its component. */
export interface MountRules {
  /** The component renders before it subscribes, so its first state has to foresee the load. */
  readonly rendersFirst?: boolean;
  /** Whether an entry has just been loaded for this component, so that mounting must not load it. */
  isPreloaded?(query: ObservedQuery, arg: unknown): boolean;
}

/**
 * Creates one component's observer, which makes a source for each request. What the observer
 * remembers is written only while a source has a subscriber, so a discarded render leaves no trace.
 */
export function createQueryObserver({ rendersFirst, isPreloaded }: MountRules = {}): QueryObserver {
  /** The `valueKey` of the argument that was last asked for. Those that debouncing skipped do not count. */
  let askedId: string | undefined;
  /** The query of that entry, if the component subscribed to it. */
  let askedQuery: ObservedQuery | undefined;
  /** The entry whose data was last shown. */
  let shownQuery: ObservedQuery | undefined;
  let shownArg: unknown;

  return (store, { target, arg, options }) => {
    const { enabled = true, debounceMs } = options;
    let query = findView<ObservedQuery>(store, target, "query");
    const runtime = runtimeOf(store);
    const id = valueKey(arg);
    let isDebouncing = enabled && debounceMs && (askedId ?? id) !== id;
    let last: State | undefined;
    let lastSent: State | undefined;

    /** Whether the component has yet to subscribe to this entry. A change of options is no new mount. */
    const isMount = () => askedQuery !== query || askedId !== id;

    /** An entry's state as the component shows it. */
    function present(state: State): State {
      const next: { -readonly [Name in keyof State]: State[Name] } = { ...state };
      // Show a first load as already fetching, so that its start causes no render. Such a render
      // would double the renders of a mount, and loop for an argument that differs in each render.
      if (enabled && !isDebouncing && state.isLoading) next.isFetching = !state.isPaused;
      if (!enabled && !state.isFetching && isDefinition(target)) next.isLoading = false;
      if ("keepPrevious" in options || "debounceMs" in options) next.isPrevious = false;
      return next;
    }

    const source = stableSource(store, "useQuery()", () => {
      read(runtime.shape);
      const found = findView<ObservedQuery>(store, target, "query");
      // The subscriber has to hear of another query, even if its state looks the same.
      if (found !== query) last = undefined;
      query = found;
      let state = query.peek(arg);
      // Mounting will load a failed entry again, and one with no data shows no error meanwhile.
      const willLoad = rendersFirst && enabled && !isDebouncing && isMount();
      if (willLoad && state.updatedAt === undefined) {
        state = { ...state, error: null, isLoading: true };
      }
      let next = present(state);
      if (options.keepPrevious && state.isLoading && shownQuery === query) {
        // Reading the entry that stands in keeps it in the cache, and lets patches reach it.
        const { data } = query.peek(shownArg);
        if (data !== undefined) next = { ...next, data, isLoading: false, isPrevious: true };
      }
      last = keepIfSame(last, next);
      return last;
    });

    function sent(): State {
      lastSent ??= keepIfSame(source.get(), present(query.sent(arg)));
      return lastSent;
    }

    function subscribe(listener: () => unknown): () => void {
      let followed: ObservedQuery | undefined;
      let unfollow: Cancel | undefined;
      let cancelDebounce: Cancel | undefined;

      /** Follows the entry if that is due, again if its module has been replaced, and remembers it. */
      function sync(): void {
        if (query.peek(arg).data !== undefined) {
          shownQuery = query;
          shownArg = arg;
        }
        if (isDebouncing) return;
        const shouldLoad = isMount() && !isPreloaded?.(query, arg);
        askedId = id;
        askedQuery = enabled ? query : undefined;
        if (!enabled || followed === query) return;
        followed = query;
        unfollow?.();
        unfollow = query.follow(arg, options, shouldLoad);
      }

      const stop = source.subscribe(() => {
        sync();
        return listener();
      });
      if (isDebouncing) {
        cancelDebounce = runtime.addCleanup(after(runtime.clock, debounceMs!, () => {
          isDebouncing = false;
          sync();
          source.invalidate();
        }));
      }
      untracked(sync);
      return () => {
        cancelDebounce?.();
        unfollow?.();
        stop();
      };
    }

    return { ...source, sent, subscribe };
  };
}

/** What a component can do with the entry that it asks for at the moment of the call. */
export function queryControls(
  getStore: () => AnyStore,
  getRequest: () => QueryRequest,
): PagedControls<State> {
  function find(): [ObservedQuery, unknown] {
    const { target, arg } = getRequest();
    return [findView(getStore(), target, "query"), arg];
  }
  return {
    // The overloads differ only in what they say of the result.
    async refetch(): Promise<never> {
      const [query, arg] = find();
      query.invalidate(arg);
      // A failure is in the state.
      await query.load(arg).catch(() => {});
      return query.peek(arg) as never;
    },
    more(direction?: unknown) {
      const [query, arg] = find();
      return query.more(arg, direction as Direction);
    },
  };
}
