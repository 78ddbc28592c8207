import { useMemo, useSyncExternalStore, useTransition } from "react";
import { valueKey } from "../../core/graph/mod.ts";
import type { Source } from "../../core/observe/mod.ts";

/** The part of a source that React needs, as functions that work unbound. */
export type Snapshots<V> = Pick<Source<V>, "get" | "sent" | "subscribe">;

/** The snapshots of a source. React subscribes again whenever it is given new ones. */
export function snapshotsOf<V>(source: Source<V>): Snapshots<V> {
  return {
    subscribe: (listener) => source.subscribe(listener),
    get: () => source.get(),
    sent: () => source.sent(),
  };
}

/**
 * Whether the renderer is one of `react-dom/server`. There may be a DOM all the same, as in a test,
 * so React is asked: the `startTransition` of a server takes no callback, and only throws.
 */
export function useIsServer(): boolean {
  return useTransition()[1].length === 0;
}

/**
 * The value of a source. React reads it again before it commits, so a render cannot tear. It asks
 * the same function on the server, which shows what there is, and to hydrate, with what was sent.
 */
export function useValue<V>({ subscribe, get, sent }: Snapshots<V>): V {
  return useSyncExternalStore(subscribe, get, useIsServer() ? get : sent);
}

/** The value of `make(owner, option)`. An option that is written inline counts by its contents. */
export function useSource<V, Owner, Option>(
  make: (owner: Owner, option: Option) => Source<V>,
  owner: Owner,
  option?: Option,
): V {
  return useValue(useMemo(() => snapshotsOf(make(owner, option!)), [owner, valueKey(option)]));
}
