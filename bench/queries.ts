/** A cache with 10,000 keys followed, in Setpoint and in TanStack Query. */
import { createStore } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import { notifyManager, QueryClient, QueryObserver } from "@tanstack/query-core";
import { createQueryObserver, queryRequest } from "../core/observe/mod.ts";

export const KEYS = 10_000;

/** What a component does with a cache. Each answer is the count of loads so far. */
export interface QueryCache {
  /** Follows a key, and calls `onData` with each new answer. Gives the way to stop. */
  follow(id: number, onData: (data: number) => void): () => void;
  invalidate(id: number): void;
  /** Loads a key that nobody follows. */
  load(id: number): Promise<unknown>;
  readonly loads: number;
}

export const CACHES: Record<string, (keepMs: number) => QueryCache> = {
  Setpoint(keepMs) {
    let loads = 0;
    const item = query((_id: number) => Promise.resolve(++loads), { staleMs: Infinity, keepMs });
    const store = createStore();
    store.start();
    return {
      follow(id, onData) {
        // All that `useQuery` does, but for the framework.
        const source = createQueryObserver()(store, queryRequest(item, id));
        let last = source.get().data;
        return source.subscribe(() =>
          last === (last = source.get().data) || onData(last as number)
        );
      },
      invalidate: store.use(item).invalidate,
      load: store.use(item).load,
      get loads() {
        return loads;
      },
    };
  },

  "TanStack Query"(gcTime) {
    let loads = 0;
    // Its default is a timer, whose wait would count against it.
    notifyManager.setScheduler(queueMicrotask);
    const client = new QueryClient({
      defaultOptions: { queries: { staleTime: Infinity, gcTime } },
    });
    const queryFn = () => Promise.resolve(++loads);
    return {
      follow(id, onData) {
        const observer = new QueryObserver(client, { queryKey: ["item", id], queryFn });
        let last = observer.getCurrentResult().data;
        return observer.subscribe(({ data }) => last === (last = data) || onData(data!));
      },
      load: (id) => client.fetchQuery({ queryKey: ["item", id], queryFn }),
      invalidate: (id) => void client.invalidateQueries({ queryKey: ["item", id], exact: true }),
      get loads() {
        return loads;
      },
    };
  },
};

/** Follows the keys from 0 up to `KEYS`. Resolves when all have their answers. */
export function fill(cache: QueryCache, onData: () => void = () => {}): Promise<void> {
  return new Promise((resolve) => {
    let left = KEYS;
    const count = () => --left === 0 ? resolve() : onData();
    for (let id = 0; id < KEYS; id++) cache.follow(id, count);
  });
}
