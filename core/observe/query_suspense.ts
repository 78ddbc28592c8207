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
import { loadUnlessLooping } from "./suspense_loops.ts";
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
/** By query and entry, where the load of each held entry stands. */
const held = /* @__PURE__ */ new WeakMap<ObservedQuery, Map<string, "loading" | "ended">>();

/** Whether a load for a suspended component has just ended, so that its outcome is to be shown. */
export function hasJustLoaded(query: ObservedQuery, arg: unknown): boolean {
  return held.get(query)?.get(valueKey(arg)) === "ended";
}

/** Loads an entry for a component that suspends on the promise, which never rejects. */
export async function suspendFor(
  store: AnyStore,
  query: ObservedQuery,
  arg: unknown,
): Promise<void> {
  const runtime = runtimeOf(store);
  const loaded = loadUnlessLooping(runtime, query, arg);
  // On a server, nothing may outlast the render.
  if (typeof document === "undefined") {
    await loaded;
    return;
  }
  const holds = holdsByStore.get(runtime) ?? { releases: [], pending: 0 };
  const loads = held.get(query) ?? new Map();
  const id = valueKey(arg);
  holdsByStore.set(runtime, holds);
  held.set(query, loads);
  if (!loads.has(id)) {
    // Reading an entry keeps it in the cache, and loads nothing.
    const stop = observe(store, "useSuspenseQuery()", () => query.peek(arg)).subscribe(() => {});
    holds.releases.push(stop, () => loads.delete(id));
  }

  holds.cancelRelease?.();
  holds.pending++;
  loads.set(id, "loading");
  await loaded;
  loads.set(id, "ended");
  holds.pending--;
  if (holds.pending > 0) return;
  holds.cancelRelease = runtime.addCleanup(after(runtime.clock, MOUNT_MS, () => {
    for (const release of holds.releases.splice(0)) release();
  }));
}
