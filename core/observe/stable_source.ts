import {
  batch,
  computed,
  invalidate,
  listen,
  type Node,
  read,
  release,
  untracked,
} from "../graph/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import type { Source } from "./source.ts";
import type { AnyStore } from "./types.ts";

/**
 * A source whose `compute` itself returns the same object until something has changed. While nobody
 * is subscribed, `compute` simply runs on each `get`, so a render on the server or one that React
 * discards leaves nothing in the store.
 */
export class StableSource<V> implements Source<V> {
  declare readonly owner: AnyStore;
  readonly #node: Node<V>;

  constructor(store: AnyStore, name: string, compute: () => V) {
    this.owner = store;
    this.#node = computed(name, compute, this);
  }

  get(): V {
    const node = this.#node;
    return untracked(() => node.subs ? read(node) : node.run!());
  }

  sent(): V {
    return this.get();
  }

  subscribe(listener: () => unknown, onStop?: () => void): () => void {
    const node = this.#node;
    const stop = listen(node, listener, this.report);
    return runtimeOf(this.owner).addCleanup(() => {
      onStop?.();
      stop();
      if (!node.subs) release(node);
    });
  }

  invalidate(): void {
    batch(() => invalidate(this.#node));
  }

  readonly report = (error: unknown): void => {
    runtimeOf(this.owner).errors.reportThrown("listener", this.#node.name, error);
  };
}
