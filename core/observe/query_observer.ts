import { read, untracked, valueKey } from "../graph/mod.ts";
import { argumentOf, type HookQuery } from "../query/internal.ts";
import type { PagedQuery } from "../query/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { after } from "../timer.ts";
import { shallowEqual } from "./equality.ts";
import { type DefinitionOrKey, findView, isDefinition } from "./lookup.ts";
import type { PagedControls, ShownState, UseQueryOptions } from "./query_types.ts";
import { ComputedSource, type Source } from "./source.ts";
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

/** What one component remembers from one request to the next. */
interface Memory extends MountRules {
  /** The entry that was last requested. Arguments that debouncing skipped do not count. */
  asked?: { query: ObservedQuery; id: string; isFollowed: boolean };
  /** The source whose data was last shown. */
  shown?: QuerySource;
}

/**
 * Creates one component's observer, which makes a source for each request. The shared `Memory` is
 * written only while a source has a subscriber, so a discarded render leaves no trace.
 */
export function createQueryObserver(rules?: MountRules): QueryObserver {
  const memory: Memory = { ...rules };
  return (store, request) => new QuerySource(store, request, memory);
}

/** One request of one component. */
class QuerySource extends ComputedSource<State> {
  declare owner: AnyStore;
  readonly #request: QueryRequest;
  readonly #memory: Memory;
  /** The `valueKey` of the argument. */
  readonly #id: string;
  #query: ObservedQuery;
  /** The store's `shape` when the query was looked up. */
  #shape: number;
  #isDebouncing: boolean;
  #last: State | undefined;
  #sent: State | undefined;

  constructor(store: AnyStore, request: QueryRequest, memory: Memory) {
    super(store, "useQuery()");
    const { asked } = memory;
    this.#request = request;
    this.#memory = memory;
    this.#id = valueKey(request.arg);
    this.#query = findView(store, request.target, "query");
    this.#shape = runtimeOf(store).shape.value;
    this.#isDebouncing = this.#isEnabled && !!request.options.debounceMs && !!asked &&
      asked.id !== this.#id;
  }

  get #isEnabled(): boolean {
    const { enabled = true } = this.#request.options;
    return enabled;
  }

  get #shouldFollow(): boolean {
    return this.#isEnabled && !this.#isDebouncing;
  }

  /** Whether the component has yet to follow this entry. A change of options is no new mount. */
  get #isMount(): boolean {
    const { asked } = this.#memory;
    return !(asked?.isFollowed && asked.query === this.#query && asked.id === this.#id);
  }

  protected compute(): State {
    const { target, arg, options } = this.#request;
    const { rendersFirst, shown } = this.#memory;
    const shape = read(runtimeOf(this.owner).shape);
    if (shape !== this.#shape) {
      const query = findView<ObservedQuery>(this.owner, target, "query");
      // The subscriber has to hear of another query, even if its state looks the same.
      if (query !== this.#query) this.#last = undefined;
      this.#query = query;
      this.#shape = shape;
    }
    let state = this.#query.peek(arg);
    // Mounting will load a failed entry again, and one with no data shows no error meanwhile.
    if (rendersFirst && this.#shouldFollow && this.#isMount && state.updatedAt === undefined) {
      state = { ...state, error: null, isLoading: true };
    }
    let next = this.#present(state);
    if (options.keepPrevious && state.isLoading && shown && shown.#query === this.#query) {
      // Reading the entry that stands in keeps it in the cache, and lets patches reach it.
      const { data } = this.#query.peek(shown.#request.arg);
      if (data !== undefined) next = { ...next, data, isLoading: false, isPrevious: true };
    }
    if (!shallowEqual(this.#last, next)) this.#last = next;
    return this.#last!;
  }

  /** An entry's state as the component shows it. */
  #present(state: State): State {
    const { target, options } = this.#request;
    let next = state;
    // Show a first load as already fetching, so that its start causes no render. Such a render
    // would double the renders of a mount, and loop for an argument that differs in each render.
    if (this.#shouldFollow && next.isLoading) next = { ...next, isFetching: !next.isPaused };
    if (!this.#isEnabled && !next.isFetching && isDefinition(target)) {
      next = { ...next, isLoading: false };
    }
    if ("keepPrevious" in options || "debounceMs" in options) next = { ...next, isPrevious: false };
    return next;
  }

  override sent(): State {
    if (!this.#sent) {
      const current = this.get();
      const sent = this.#present(this.#query.sent(this.#request.arg));
      this.#sent = shallowEqual(sent, current) ? current : sent;
    }
    return this.#sent;
  }

  override subscribe(listener: () => unknown): () => void {
    const { arg, options } = this.#request;
    const memory = this.#memory;
    let followed: ObservedQuery | undefined;
    let unfollow: (() => void) | undefined;
    let cancelDebounce: (() => void) | undefined;

    // Follows the entry if that is due, again if its module has been replaced, and remembers it.
    const sync = () => {
      const query = this.#query;
      const shouldLoad = this.#isMount && !memory.isPreloaded?.(query, arg);
      if (!this.#isDebouncing) memory.asked = { query, id: this.#id, isFollowed: this.#isEnabled };
      if (this.#shouldFollow && followed !== query) {
        followed = query;
        unfollow?.();
        unfollow = query.follow(arg, options, shouldLoad);
      }
      if (query.peek(arg).data !== undefined) memory.shown = this;
    };

    const stop = super.subscribe(() => {
      sync();
      return listener();
    });
    if (this.#isDebouncing) {
      const runtime = runtimeOf(this.owner);
      cancelDebounce = runtime.addCleanup(after(runtime.clock, options.debounceMs!, () => {
        this.#isDebouncing = false;
        sync();
        this.invalidate();
      }));
    }
    untracked(sync);
    return () => {
      cancelDebounce?.();
      unfollow?.();
      stop();
    };
  }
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
