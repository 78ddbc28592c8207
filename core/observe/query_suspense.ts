/**
 * A component that has suspended subscribes to nothing, and React forgets its state. So its entries
 * are held here in its stead. Otherwise a short `staleMs` or `keepMs` would load them again and
 * again, and nothing would tell the failure of this load from that of an earlier visit.
 *
 * @module
 */
import { valueKey } from "../graph/mod.ts";
import { type Runtime, runtimeOf } from "../store/mod.ts";
import { after, type Cancel } from "../timer.ts";
import type { ObservedQuery } from "./query_observer.ts";
import { observe } from "./source.ts";
import type { AnyStore } from "./types.ts";

/** How long after the last response the suspended components are given to mount. */
const MOUNT_MS = 1000;

/** The entries that a store holds. They go together, since a component mounts only once it has all. */
interface Holds {
  readonly releases: (() => void)[];
  /** How many loads are in flight. */
  pending: number;
  cancelRelease?: Cancel;
}

const holdsByStore = /* @__PURE__ */ new WeakMap<Runtime, Holds>();
const heldIds = /* @__PURE__ */ new WeakMap<ObservedQuery, Set<string>>();

/** Whether an entry is being loaded for a suspended component, or has just been. */
export function isHeld(query: ObservedQuery, arg: unknown): boolean {
  return !!heldIds.get(query)?.has(valueKey(arg));
}

/** Loads an entry for a component that suspends on the promise, which never rejects. */
export function suspendFor(store: AnyStore, query: ObservedQuery, arg: unknown): Promise<unknown> {
  const loaded = query.load(arg).catch(() => {});
  // On a server, nothing may outlast the render.
  if (typeof document === "undefined") return loaded;
  const runtime = runtimeOf(store);
  const holds = holdsByStore.get(runtime) ?? { releases: [], pending: 0 };
  holdsByStore.set(runtime, holds);
  if (!isHeld(query, arg)) holds.releases.push(hold(store, query, arg));
  holds.cancelRelease?.();
  holds.pending++;
  return loaded.then(() => {
    holds.pending--;
    if (holds.pending > 0) return;
    holds.cancelRelease = runtime.own(after(runtime.clock, MOUNT_MS, () => {
      for (const release of holds.releases.splice(0)) release();
    }));
  });
}

/** Keeps an entry in the cache by reading it, which loads nothing. Gives the way to release it. */
function hold(store: AnyStore, query: ObservedQuery, arg: unknown): () => void {
  const id = valueKey(arg);
  const ids = heldIds.get(query) ?? new Set();
  heldIds.set(query, ids.add(id));
  const stop = observe(store, "useSuspenseQuery()", () => query.peek(arg)).subscribe(() => {});
  return () => {
    ids.delete(id);
    stop();
  };
}
