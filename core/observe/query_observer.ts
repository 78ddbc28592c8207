import { untracked, valueKey } from "../graph/mod.ts";
import { argumentOf, type HookQuery } from "../query/internal.ts";
import type { PagedQuery } from "../query/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { after } from "../timer.ts";
import { shallowEqual } from "./equality.ts";
import { type DefinitionOrKey, finderOf, isDefinition } from "./lookup.ts";
import type { PagedControls, ShownState, UseQueryOptions } from "./query_types.ts";
import { observe, type Source } from "./source.ts";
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

/** Copies a hook's arguments, which the component may go on changing. That also reads all their parts. */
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
 * Makes the sources of one component, as its request changes. What they remember is written only
 * while one is subscribed to, so a render that is discarded leaves no trace.
 */
export function createQueryObserver({ rendersFirst, isPreloaded }: MountRules = {}): QueryObserver {
  /** The entry that was last asked for, and not just passed on the way to another by debouncing. */
  let asked: { query: ObservedQuery; id: string; isFollowed: boolean } | undefined;
  /** The entry whose data was last shown. */
  let shown: { query: ObservedQuery; arg: unknown } | undefined;

  return (store, { target, arg, options }) => {
    const { enabled = true, keepPrevious, debounceMs } = options;
    const findQuery = finderOf<ObservedQuery>(store, target, "query");
    const runtime = runtimeOf(store);
    const id = valueKey(arg);
    let isDebouncing = enabled && !!debounceMs && !!asked && asked.id !== id;
    let query: ObservedQuery;
    let last: State | undefined;
    let sent: State | undefined;

    const shouldFollow = () => enabled && !isDebouncing;
    const isMount = () => !(asked?.isFollowed && asked.query === query && asked.id === id);

    /** An entry's state as the component shows it. */
    function present(state: State): State {
      const next = { ...state };
      // A first load counts as begun, so that its start renders nothing. That would double the
      // renders of a mount, and spin for an argument that differs in each render.
      if (shouldFollow() && next.isLoading) next.isFetching = !next.isPaused;
      if (!enabled && !next.isFetching && isDefinition(target)) next.isLoading = false;
      if ("keepPrevious" in options || "debounceMs" in options) next.isPrevious = false;
      return next;
    }

    const source = observe(store, "useQuery()", () => {
      const previousQuery = query;
      query = findQuery();
      let state = query.peek(arg);
      // Mounting will load a failed entry again, and one with no data shows no error meanwhile.
      if (rendersFirst && shouldFollow() && isMount() && state.updatedAt === undefined) {
        state = { ...state, error: null, isLoading: true };
      }
      let next = present(state);
      if (keepPrevious && state.isLoading && shown?.query === query) {
        // Reading the entry that stands in keeps it in the cache, and lets patches reach it.
        const { data } = query.peek(shown.arg);
        if (data !== undefined) next = { ...next, data, isLoading: false, isPrevious: true };
      }
      if (query !== previousQuery || !shallowEqual(last, next)) last = next;
      return last!;
    });

    function subscribe(listener: () => unknown): () => void {
      let followed: ObservedQuery | undefined;
      let unfollow: (() => void) | undefined;

      /** Follows the entry if that is due, again if its module has been replaced, and remembers it. */
      function sync(): void {
        if (shouldFollow() && followed !== query) {
          const shouldLoad = isMount() && !isPreloaded?.(query, arg);
          followed = query;
          asked = { query, id, isFollowed: true };
          unfollow?.();
          unfollow = query.follow(arg, options, shouldLoad);
        }
        if (!enabled) asked = { query, id, isFollowed: false };
        if (query.peek(arg).data !== undefined) shown = { query, arg };
      }

      const stop = source.subscribe(() => {
        sync();
        return listener();
      });
      const cancel = !isDebouncing ? undefined : after(runtime.clock, debounceMs!, () => {
        isDebouncing = false;
        sync();
        source.invalidate();
      });
      if (query!) untracked(sync);
      return runtime.own(() => {
        cancel?.();
        unfollow?.();
        stop();
      });
    }

    function getSent(): State {
      if (!sent) {
        const current = source.get();
        sent = present(query.sent(arg));
        if (shallowEqual(sent, current)) sent = current;
      }
      return sent;
    }

    return { ...source, subscribe, sent: getSent };
  };
}

/** What a component can do with the entry that it asks for at the moment of the call. */
export function queryControls(
  getStore: () => AnyStore,
  getRequest: () => QueryRequest,
): PagedControls<State> {
  function find(): [ObservedQuery, unknown] {
    const { target, arg } = getRequest();
    return [untracked(finderOf<ObservedQuery>(getStore(), target, "query")), arg];
  }
  return {
    async refetch() {
      const [query, arg] = find();
      query.invalidate(arg);
      // A failure is in the state.
      await query.load(arg).catch(() => {});
      return query.peek(arg);
    },
    more(direction?: unknown) {
      const [query, arg] = find();
      // As a click handler, this is given an event.
      return query.more(arg, direction === "previous" ? direction : undefined);
    },
  };
}
