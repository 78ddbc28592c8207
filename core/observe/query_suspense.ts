import { after } from "../timer.ts";
import { runtimeOf } from "../store/mod.ts";
import { queryAt } from "./query.ts";
import { observe } from "./source.ts";
import type { AnySystem } from "./types.ts";

/** How long after its answer a suspended component is given to mount. */
const MOUNT_MS = 1000;

/**
 * Loads an entry for a component that has suspended, and so follows nothing yet. On a page the
 * entry is followed in its stead, or a short `staleMs` or `keepMs` would load it again and again.
 */
export function suspendFor(system: AnySystem, key: string, arg: unknown): Promise<unknown> {
  const runtime = runtimeOf(system);
  const query = queryAt(system, key);
  const loaded = query.load(arg);
  if (typeof document === "undefined") return loaded.catch(() => {});
  const stop = observe(system, key, () => query.get(arg)).subscribe(() => {});
  return loaded.then(() => {
    const cancel = after(runtime.clock, MOUNT_MS, () => end());
    const end = runtime.own(() => (cancel(), stop()));
  }, stop);
}
