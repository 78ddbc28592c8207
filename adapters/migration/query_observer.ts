/**
 * An observer of one of TanStack Query's queries. It stands in for that library's `QueryObserver`,
 * which cannot be reached from a client, so that `./migration` need not import the library.
 *
 * @module
 */

/** An option that may be given as a function of the query. */
type Dynamic<V> = V | ((query: TanStackQuery) => V);

type Refetching = Dynamic<boolean | "always" | undefined>;

interface Options {
  queryHash: string;
  queryFn?: unknown;
  select?(data: unknown): unknown;
  enabled?: Dynamic<boolean>;
  staleTime?: Dynamic<number | "static">;
  refetchInterval?: Dynamic<number | false | undefined>;
  refetchIntervalInBackground?: boolean;
  refetchOnMount?: Refetching;
  refetchOnWindowFocus?: Refetching;
  refetchOnReconnect?: Refetching;
}

interface TanStackQuery {
  state: { data: unknown; error: unknown; errorUpdateCount: number };
  isStaleByTime(ms: unknown): boolean;
  fetch(options: Options, how: object): Promise<unknown>;
  addObserver(observer: object): void;
  removeObserver(observer: object): void;
}

/** What is used of a `QueryClient`. */
export interface TanStackClient {
  defaultQueryOptions(options: object): Options;
  getQueryCache(): { build(client: TanStackClient, options: Options): TanStackQuery };
}

/** While a query has an observer, TanStack Query refetches it and never collects it. */
export class QueryObserver {
  readonly query: TanStackQuery;
  readonly options: Options;
  readonly onQueryUpdate: () => void;
  #poll: ReturnType<typeof setInterval> | undefined;
  #selected: [data: unknown, result: unknown] | undefined;

  constructor(client: TanStackClient, options: object, onUpdate: () => void) {
    this.options = client.defaultQueryOptions(options);
    this.query = client.getQueryCache().build(client, this.options);
    this.onQueryUpdate = () => {
      this.#planPoll();
      onUpdate();
    };
  }

  /** The query's data after `select`, which keeps its identity until the data changes. */
  get data(): unknown {
    const { data } = this.query.state;
    if (data === undefined || !this.options.select) return data;
    if (this.#selected?.[0] !== data) this.#selected = [data, this.options.select(data)];
    return this.#selected![1];
  }

  /** Takes over from `previous`. It may fetch, if `previous` was disabled or on another query. */
  start(previous?: QueryObserver): void {
    const isNew = previous?.query !== this.query || !previous.#isEnabled;
    this.query.addObserver(this);
    previous?.stop();
    const isEmpty = this.query.state.data === undefined;
    if (isNew && this.#shouldFetch(isEmpty || this.options.refetchOnMount)) this.refetch();
    this.#planPoll();
  }

  stop(): void {
    clearInterval(this.#poll);
    this.query.removeObserver(this);
  }

  refetch(): void {
    // A failure comes back through the query's state.
    this.query.fetch(this.options, { cancelRefetch: false }).catch(() => {});
  }

  getCurrentResult(): { isStale: boolean } {
    return {
      isStale: this.#isEnabled && this.query.isStaleByTime(this.#valueOf(this.options.staleTime)),
    };
  }

  shouldFetchOnWindowFocus(): boolean {
    return this.#shouldFetch(this.options.refetchOnWindowFocus);
  }

  shouldFetchOnReconnect(): boolean {
    return this.#shouldFetch(this.options.refetchOnReconnect);
  }

  get #isEnabled(): boolean {
    return this.#valueOf(this.options.enabled) !== false;
  }

  #shouldFetch(option: Refetching): boolean {
    const when = this.#valueOf(option);
    return when === "always" ? this.#isEnabled : when !== false && this.getCurrentResult().isStale;
  }

  #planPoll(): void {
    const { refetchInterval, refetchIntervalInBackground } = this.options;
    const ms = this.#isEnabled && this.#valueOf(refetchInterval);
    clearInterval(this.#poll);
    if (!ms) return;
    this.#poll = setInterval(() => {
      const isHidden =
        (globalThis as { document?: Document }).document?.visibilityState === "hidden";
      if (refetchIntervalInBackground || !isHidden) this.refetch();
    }, ms);
  }

  #valueOf<V>(option: Dynamic<V>): V {
    return typeof option === "function"
      ? (option as (query: TanStackQuery) => V)(this.query)
      : option;
  }
}
