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
import { type Runtime, runtimeOf } from "../store/mod.ts";
import { groupFor, type Member, type SourceGroup } from "./source_group.ts";

/**
 * A value that changes over time. It is all that an adapter needs to know of a store. Of its
 * methods, only `report` works unbound.
 */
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
 * A source for the tracked reads of `compute`. While nobody is subscribed, the store has no
 * reference to the source, so a render on the server or one that React discards leaves nothing
 * behind. With a `store`, errors go to its boundary and subscriptions end when it is destroyed.
 *
 * A page may have thousands of sources, so they are classes, and not sets of closures.
 */
export abstract class ComputedSource<V> implements Source<V>, Member {
  owner: object | undefined;
  /** The value with which the source joined its group. */
  value: unknown;
  readonly #runtime: Runtime | undefined;
  readonly #node: Node<V>;
  /** While the node is out of the graph, the nodes that `compute` last read, and the values that it saw. */
  #inputs: readonly Node[] | undefined;
  #seen: unknown[] | undefined;
  /** The group that watches the inputs in the node's place, if one does. */
  #group: SourceGroup | undefined;

  constructor(store: object | undefined, name: string) {
    this.owner = store;
    this.#runtime = store && runtimeOf(store);
    this.#node = computed(name, runOwner<V>, this);
  }

  abstract compute(): V;
  refresh?(): void;

  get(): V {
    if (this.#group?.isBehind) this.leaveGroup();
    const value = this.#evaluate();
    if (this.#node.failed) throw value;
    return value;
  }

  sent(): V {
    return this.get();
  }

  subscribe(listener: () => unknown): () => void {
    const stop = listen(this.#node, () => {
      this.#joinGroup();
      return listener();
    }, this.report);
    this.#joinGroup();
    const unsubscribe = () => {
      stop();
      this.#detach();
    };
    return this.#runtime?.addCleanup(unsubscribe) ?? unsubscribe;
  }

  invalidate(): void {
    batch(() => this.leaveGroup());
  }

  leaveGroup(result?: { value: unknown }): void {
    const group = this.#group;
    // Saved inputs make `run` keep the node's value.
    this.#save(result && group!.inputs);
    if (result) this.#node.value = result.value as V;
    this.#group = undefined;
    this.value = undefined;
    group?.delete(this);
    invalidate(this.#node);
  }

  readonly report = (error: unknown): void => {
    if (this.#runtime) this.#runtime.errors.reportThrown("listener", this.#node.name, error);
    else console.error(error);
  };

  /** The node's function. The value keeps its identity if the saved inputs have not changed. */
  run(): V {
    if (this.#group) return this.#node.value;
    const inputs = this.#inputs;
    const seen = this.#seen;
    this.#save(undefined);
    const isCurrent = inputs?.every((input, index) => Object.is(peek(input), seen![index]));
    return isCurrent ? this.#node.value : this.compute();
  }

  #save(inputs: readonly Node[] | undefined): void {
    this.#inputs = inputs;
    this.#seen = inputs?.map((input) => input.value);
  }

  /** Takes in that a subscriber has left. */
  #detach(): void {
    const node = this.#node;
    if (this.refresh && !node.subs) {
      // A selector keeps its result's identity by itself. React drops one at each render, and saving
      // its inputs would carry each passing value of a large list into the old generation of the heap.
      this.refresh();
      release(node);
    } else {
      if (this.#group) batch(() => this.leaveGroup(this.#group!.isBehind ? undefined : node));
      this.#evaluate();
    }
  }

  #joinGroup(): void {
    const node = this.#node;
    if (this.#group || node.failed) return;
    this.#group = groupFor(node);
    if (!this.#group) return;
    this.#group.add(this, node.value);
    // In a group, the node runs without reading anything.
    release(node);
    untracked(() => peek(node));
  }

  /** Gives the node's value or error. A node with no subscriber is then taken out of the graph. */
  #evaluate(): V {
    const node = this.#node;
    untracked(() => peek(node));
    if (!node.subs) {
      if (!node.failed) this.#save(depsOf(node));
      release(node);
    }
    return node.value;
  }
}

function runOwner<V>(this: Node): V {
  return (this.owner as ComputedSource<V>).run();
}

class FunctionSource<V> extends ComputedSource<V> {
  declare compute: () => V;
}

/** A source for any function of tracked reads. */
export function observe<V>(store: object | undefined, name: string, compute: () => V): Source<V> {
  const source = new FunctionSource<V>(store, name);
  source.compute = compute;
  return source;
}

/** A plain object whose functions call those of `source`. They work unbound, and can be spread. */
export function forwardTo<V>(source: Source<V>): Source<V> {
  return {
    owner: source.owner,
    report: source.report,
    get: () => source.get(),
    sent: () => source.sent(),
    subscribe: (listener) => source.subscribe(listener),
    invalidate: () => source.invalidate(),
    refresh: () => source.refresh?.(),
  };
}
