import {
  batch,
  computed,
  depsOf,
  guard,
  invalidate,
  listen,
  type Node,
  peek,
  release,
  sameValue,
  untracked,
} from "../graph/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { twinOf } from "./twin.ts";
import type { AnySystem } from "./types.ts";

/** A value that changes over time: all that an adapter needs to know of a system. */
export interface Source<V = unknown> {
  /** The value now, or what computing it threw. It keeps its identity until an input changes. */
  get(): V;
  /** The value that the server rendered, for hydration. It is the same on every call. */
  sent(): V;
  /** The system or status plugin that it reads. */
  readonly owner?: object;
  /** Calls `listener` when `get` has something else to give or throw. Gives the way to stop. */
  subscribe(listener: () => unknown): () => void;
  /** Has the value computed again, though nothing that it read in the graph has changed. */
  invalidate(): void;
  /** A selector's only: takes in the props and other outside state that it may read. */
  refresh?(): void;
  /** Hands on an error that has no caller to go to. */
  report(error: unknown): void;
}

/**
 * A source for any function of tracked reads. While nobody is subscribed, the system has no
 * reference to it, so a render on the server or one that React throws away leaves nothing behind.
 * With a `system`, errors go to its boundary and subscriptions end when it is destroyed.
 * `compute` is given the system to read from, which for `sent` is its twin.
 */
export function observe<V>(
  system: AnySystem | undefined,
  name: string,
  compute: (from: AnySystem) => V,
): Source<V> {
  const runtime = system && runtimeOf(system);
  /** While the node is out of the graph, what it had read and the values that it found. */
  let inputs: [Node, unknown][] | undefined;
  /** Made when it is asked for, since most sources never hydrate. */
  let sent: (() => V) | undefined;
  const node: Node<V> = computed(name, () => {
    const isCurrent = inputs?.every(([input, value]) => Object.is(peek(input), value));
    inputs = undefined;
    return isCurrent ? node.value : compute(system!);
  });

  function get(): V {
    const value = untracked(() => peek(node));
    if (!node.subs) {
      if (!node.failed) inputs = depsOf(node).map((input) => [input, input.value]);
      release(node);
    }
    if (node.failed) throw value;
    return value;
  }

  function report(error: unknown): void {
    if (runtime) runtime.errors.reportThrown("listener", name, error);
    else console.error(error);
  }

  return {
    owner: system,
    report,
    get,
    sent: () => (sent ??= system ? sentOnce(() => compute(twinOf(system)), get) : get)(),
    subscribe(listener) {
      const stop = listen(node, () => Object.is(seen, seen = node.value) || listener(), report);
      let seen = node.value;
      // Reading it once more takes it out of the graph. An error is for its next reader.
      const end = () => void (stop(), guard(() => void get(), () => {}));
      return runtime ? runtime.own(end) : end;
    },
    invalidate() {
      inputs = undefined;
      batch(() => invalidate(node));
    },
  };
}

/** Makes a source's `sent`. If nothing has changed it gives the very value that `get` does. */
export function sentOnce<V>(compute: () => V, get: () => V): () => V {
  let kept: [V] | undefined;
  return () => {
    if (kept) return kept[0];
    kept = [untracked(compute)];
    try {
      const now = get();
      if (sameValue(kept[0], now)) kept = [now];
    } catch {
      // It is thrown when the page has hydrated, if what reads it is still there.
    }
    return kept[0];
  };
}

/**
 * For frameworks that may update a row before the list that is about to remove it. While `source`
 * fails, this keeps its last value. The error is reported if the row is still there a task later.
 */
export function tolerant<V>(source: Source<V>): Source<V> {
  let last: [V] | undefined;
  /** Gives the error, boxed, if there is one. */
  function attempt(): [unknown] | undefined {
    try {
      last = [source.get()];
    } catch (error) {
      return [error];
    }
  }
  return {
    ...source,
    get: () => (attempt(), last ? last[0] : source.get()),
    sent: () => (last ??= [source.sent()], source.sent()),
    subscribe(listener) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      const fails = () => {
        const failure = attempt();
        clearTimeout(timer);
        return timer = failure && setTimeout(() => source.report(failure[0]));
      };
      const stop = source.subscribe(() => fails() || listener());
      fails();
      return () => (clearTimeout(timer), stop());
    },
  };
}
