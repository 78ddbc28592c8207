import { keepIfSame, type Node, read, untracked, valueKey } from "../graph/mod.ts";
import { argumentOf, type HookQuery, noteLeaving } from "../query/internal.ts";
import type { Direction, PagedQuery } from "../query/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { after, type Cancel } from "../timer.ts";
import { type DefinitionOrKey, findView, isDefinition } from "./lookup.ts";
import type { PagedControls, ShownState, UseQueryOptions } from "./query_types.ts";
import type { Source } from "./source.ts";
import { StableSource } from "./stable_source.ts";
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
  /** Each render makes the request anew, so an argument that always differs would loop. */
  readonly mayLoop?: boolean;
  /** Whether an entry has just been loaded for this component, so that mounting must not load it. */
  isPreloaded?(query: ObservedQuery, arg: unknown): boolean;
}

/**
 * What one component remembers from one request to the next. Once many of an object literal have
 * lived long, V8 allocates the rest as old, where each would keep its sources alive. Hence a class.
 */
class Memory {
  readonly rules: MountRules | undefined;
  /** The source that last asked for its entry. Those that debouncing skipped do not count. */
  asked?: QuerySource;
  /** The source whose data was last shown. */
  shown?: QuerySource;

  constructor(rules: MountRules | undefined) {
    this.rules = rules;
  }
}

/**
 * Creates one component's observer, which makes a source for each request. The shared `Memory` is
 * written only while a source has a subscriber, so a discarded render leaves no trace.
 */
export function createQueryObserver(rules?: MountRules): QueryObserver {
  const memory = new Memory(rules);
  return (store, request) => new QuerySource(store, request, memory);
}

function computeState(this: Node): State {
  return (this.owner as QuerySource).compute();
}

/** One request of one component. A page may have thousands, so this is a class and not a closure. */
class QuerySource extends StableSource<State> {
  readonly #request: QueryRequest;
  readonly #memory: Memory;
  /** The `valueKey` of the argument. */
  readonly #id: string;
  #query: ObservedQuery;
  /** The query whose entry this source has last asked to load. */
  #followed: ObservedQuery | undefined;
  /** Whether the request is enabled, and its `debounceMs` is over. */
  #shouldFollow: boolean;
  /** Whether the component has been told of a change, and has not rendered with it. */
  #isUnread = false;
  #last: State | undefined;
  #sent: State | undefined;

  constructor(store: AnyStore, request: QueryRequest, memory: Memory) {
    super(store, "useQuery()", computeState);
    const { asked } = memory;
    this.#request = request;
    this.#memory = memory;
    this.#id = valueKey(request.arg);
    this.#query = findView(store, request.target, "query");
    this.#shouldFollow = this.#isEnabled &&
      !(request.options.debounceMs && asked && asked.#id !== this.#id);
  }

  get #isEnabled(): boolean {
    const { enabled = true } = this.#request.options;
    return enabled;
  }

  /** Whether the component has yet to follow this entry. A change of options is no new mount. */
  get #isMount(): boolean {
    const { asked } = this.#memory;
    return !asked || asked.#followed !== this.#query || asked.#id !== this.#id;
  }

  compute(): State {
    const { target, arg, options } = this.#request;
    const { rules, shown } = this.#memory;
    read(runtimeOf(this.owner).shape);
    const query = findView<ObservedQuery>(this.owner, target, "query");
    // The subscriber has to hear of another query, even if its state looks the same.
    if (query !== this.#query) this.#last = undefined;
    this.#query = query;
    let state = query.peek(arg);
    // Mounting will load a failed entry again, and one with no data shows no error meanwhile.
    const willLoad = rules?.rendersFirst && this.#shouldFollow && this.#isMount;
    if (willLoad && state.updatedAt === undefined) {
      state = { ...state, error: null, isLoading: true };
    }
    let next = this.#present(state);
    if (options.keepPrevious && state.isLoading && shown && shown.#query === query) {
      // Reading the entry that stands in keeps it in the cache, and lets patches reach it.
      const { data } = query.peek(shown.#request.arg);
      if (data !== undefined) next = { ...next, data, isLoading: false, isPrevious: true };
    }
    this.#last = keepIfSame(this.#last, next);
    return this.#last;
  }

  override get(): State {
    this.#isUnread = false;
    return super.get();
  }

  override sent(): State {
    this.#sent ??= keepIfSame(this.get(), this.#present(this.#query.sent(this.#request.arg)));
    return this.#sent;
  }

  override subscribe(listener: () => unknown): () => void {
    const { arg, options } = this.#request;
    const memory = this.#memory;
    let followed: ObservedQuery | undefined;
    let unfollow: Cancel | undefined;
    let cancelDebounce: Cancel | undefined;

    // Follows the entry if that is due, again if its module has been replaced, and remembers it.
    const sync = () => {
      const query = this.#query;
      if (this.#last?.data !== undefined && !this.#last.isPrevious) memory.shown = this;
      if (this.#shouldFollow && followed !== query) {
        const shouldLoad = this.#isMount && !memory.rules?.isPreloaded?.(query, arg);
        followed = query;
        this.#followed = query;
        unfollow?.();
        unfollow = query.follow(arg, options, shouldLoad);
      }
      if (this.#shouldFollow || !this.#isEnabled) memory.asked = this;
    };

    const stop = super.subscribe(() => {
      sync();
      const result = listener();
      // React reads the state in the listener too, but only to decide whether to render.
      this.#isUnread = true;
      return result;
    }, () => {
      if (this.#isUnread && memory.rules?.mayLoop) noteLeaving();
      cancelDebounce?.();
      unfollow?.();
    });
    if (this.#isEnabled && !this.#shouldFollow) {
      cancelDebounce = after(runtimeOf(this.owner).clock, options.debounceMs!, () => {
        this.#shouldFollow = true;
        sync();
        this.invalidate();
      });
    }
    untracked(sync);
    return stop;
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
