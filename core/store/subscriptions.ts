/**
 * Listening to a store: `watch`, `subscribe`, `when` and `settle`.
 *
 * @module
 */
import type { SetpointError } from "../error.ts";
import {
  computed,
  type FactChange,
  listen,
  listenToChanges,
  type Node,
  peek,
  reactions,
  release,
} from "../graph/mod.ts";
import { after, type Clock, timeoutError } from "../timer.ts";
import { destroyedError } from "./errors.ts";
import type { Runtime, Waiter } from "./runtime.ts";

/**
 * Calls `listener` when any of the named facts and derivations changes. `"ns.*"` names a whole
 * module.
 */
export function subscribe(runtime: Runtime, keys: string[], listener: () => unknown): () => void {
  const nodes = keys.flatMap((key) =>
    runtime.moduleSupport?.nodesOf(runtime, key) ?? runtime.node(key)
  );
  // A derivation that starts or stops failing has changed too, so errors count as values here.
  const values = computed(keys.join(", "), () => nodes.map(peek));
  const stop = watch(runtime, values, () => listener(), sameItems);
  return runtime.addCleanup(() => {
    stop();
    release(values);
  });
}

/**
 * Calls `listener` with a node's new and old value when they differ. A node's error is reported
 * instead.
 */
export function watch<T>(
  runtime: Runtime,
  node: Node<T>,
  listener: (value: T, previous: T) => unknown,
  equals?: (a: T, b: T) => boolean,
): () => void {
  const { errors } = runtime;
  const stop = listen(node, () => {
    const { value } = node;
    const previous = lastValue;
    if (node.failed) {
      errors.reportThrown("derivation", node.name, value);
      return;
    }
    if (Object.is(previous, value) || equals?.(previous, value)) return;
    lastValue = value;
    return listener(value, previous);
  }, (error) => errors.reportThrown("listener", node.name, error));
  let lastValue = node.failed ? undefined as T : node.value;
  return stop;
}

/** Calls `listener` with the changes of each outermost write, batch or event. */
export function onChanges(
  runtime: Runtime,
  listener: (changes: FactChange[]) => unknown,
): () => void {
  const report = (error: unknown) => runtime.errors.reportThrown("listener", "all facts", error);
  return runtime.addCleanup(listenToChanges(runtime.taps, listener, report));
}

/** Resolves once `predicate` holds. Rejects if it throws, at the timeout, and on `destroy()`. */
export function when(runtime: Runtime, predicate: () => unknown, timeout?: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const holds = computed("when", predicate);
    const decide = () => {
      if (!holds.failed && !holds.value) return;
      if (holds.failed) reject(holds.value);
      // If a resolver's last write satisfied the predicate, wait a microtask for the resolver to
      // return. Otherwise the caller's next step could cancel the run, and undo that write.
      else if (reactions > 0) Promise.resolve().then(resolve);
      else resolve();
      end();
    };
    const stop = listen(holds, decide, reject);
    const cancel = timeout === undefined ? undefined : after(runtime.clock, timeout, () => {
      reject(timeoutError("when()", timeout));
      end();
    });
    // A predicate that already holds resolves at once, even if the store is destroyed.
    if (holds.value && !holds.failed) resolve();
    const end = runtime.addCleanup(() => {
      stop();
      cancel?.();
      release(holds);
      if (runtime.isDestroyed) reject(destroyedError("when()"));
    });
    decide();
  });
}

/** Resolves once nothing is left to do. Past `limit` on `clock`, rejects and names what is busy. */
export function settle(
  runtime: Runtime,
  limit?: number,
  clock: Clock = runtime.clock,
): Promise<void> {
  const { waiters } = runtime;
  if (runtime.busy === 0) return Promise.resolve();
  return new Promise((resolve, reject) => {
    const cancel = limit === undefined ? undefined : after(clock, limit, () => {
      waiters.splice(waiters.indexOf(waiter), 1);
      reject(notSettled(runtime, limit));
    });
    const waiter: Waiter = (error) => {
      cancel?.();
      if (error) reject(error);
      else resolve();
    };
    waiters.push(waiter);
  });
}

/** The error for a store that is still busy after `ms`. */
export function notSettled({ extensions }: Runtime, ms: number): SetpointError {
  const busy = extensions.flatMap((extension) => extension.describeBusy?.() ?? []);
  const names = busy.slice(0, 10).join(", ") || "a load, a recovery or a pass";
  return timeoutError("settle()", ms, `. Still busy: ${names}${busy[10] ? " and more" : ""}`);
}

function sameItems(a: unknown[], b: unknown[]): boolean {
  return a.every((item, i) => Object.is(item, b[i]));
}
