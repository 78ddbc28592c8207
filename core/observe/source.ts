import {
  batch,
  computed,
  depsOf,
  invalidate,
  listen,
  type Node,
  peek,
  release,
  untracked,
} from "../graph/mod.ts";
import { runtimeOf } from "../store/mod.ts";

/** A value that changes over time. It is all that an adapter needs to know of a store. */
export interface Source<V = unknown> {
  /** Gives the current value, which keeps its identity until an input changes, or throws. */
  get(): V;
  /** Gives the value that the server rendered, for hydration. Every call gives the same one. */
  sent(): V;
  /** The store or status plugin that the source reads. */
  readonly owner?: object;
  /** Calls `listener` when `get` has something else to give or throw. Gives the way to stop. */
  subscribe(listener: () => unknown): () => void;
  /** Has the value computed again, though none of its inputs in the graph has changed. */
  invalidate(): void;
  /** Only for a selector: runs it again, since it may read props or other outside state. */
  refresh?(): void;
  /** Reports an error that has no caller to be thrown to. */
  report(error: unknown): void;
}

/**
 * A source for any function of tracked reads. While nobody is subscribed, the store has no
 * reference to the source, so a render on the server or one that React discards leaves nothing
 * behind. With a `store`, errors go to its boundary and subscriptions end when it is destroyed.
 */
export function observe<V>(store: object | undefined, name: string, compute: () => V): Source<V> {
  const runtime = store && runtimeOf(store);
  const node = computed(name, compute);

  /** Gives the node's value or error. A node with no subscriber is then taken out of the graph. */
  function evaluate(): V {
    const value = untracked(() => peek(node));
    if (node.subs) return value;
    if (!node.failed) {
      const inputs = depsOf(node).map((input): [Node, unknown] => [input, input.value]);
      // The next run keeps the value's identity if it finds the same inputs.
      node.run = () => {
        node.run = compute;
        return inputs.every(([input, seen]) => Object.is(peek(input), seen)) ? value : compute();
      };
    }
    release(node);
    return value;
  }

  function get(): V {
    const value = evaluate();
    if (node.failed) throw value;
    return value;
  }

  function report(error: unknown): void {
    if (runtime) runtime.errors.reportThrown("listener", name, error);
    else console.error(error);
  }

  return {
    owner: store,
    get,
    sent: get,
    report,
    subscribe(listener) {
      const stop = listen(node, () => {
        if (Object.is(seen, node.value)) return;
        seen = node.value;
        return listener();
      }, report);
      let seen = node.value;
      function unsubscribe(): void {
        stop();
        evaluate();
      }
      return runtime ? runtime.own(unsubscribe) : unsubscribe;
    },
    invalidate() {
      node.run = compute;
      batch(() => invalidate(node));
    },
  };
}
