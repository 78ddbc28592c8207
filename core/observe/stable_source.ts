import { batch, computed, invalidate, listen, read, release, untracked } from "../graph/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import type { Source } from "./source.ts";

/**
 * A source for a function that itself returns the same object until something has changed. While
 * nobody is subscribed the function simply runs on each `get`, so a render on the server or one that
 * React discards leaves nothing in the store.
 */
export function stableSource<V>(store: object, name: string, compute: () => V): Source<V> {
  const runtime = runtimeOf(store);
  const node = computed(name, compute);
  const get = () => untracked(() => node.subs ? read(node) : compute());
  const report = (error: unknown) => runtime.errors.reportThrown("listener", name, error);
  return {
    owner: store,
    get,
    sent: get,
    report,
    invalidate: () => batch(() => invalidate(node)),
    subscribe(listener) {
      const stop = listen(node, listener, report);
      return runtime.addCleanup(() => {
        stop();
        if (!node.subs) release(node);
      });
    },
  };
}
