import { SetpointError } from "../error.ts";
import { listen } from "../graph/listener.ts";
import { computed, type Node, peek, release } from "../graph/node.ts";
import { reactions } from "../reconcile/changes/review.ts";
import type { Waiter } from "../reconcile/passes/scheduler.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";
import { after, type Clock, timeoutError } from "../reconcile/timer.ts";
import type { Runtime } from "./runtime.ts";

/** Calls `listener` when any of the facts and derivations has changed. `"ns.*"` is all of a module's. */
export function subscribe(runtime: Runtime, keys: string[], listener: () => unknown): () => void {
  const nodes = keys.flatMap((given) => {
    const key = runtime.fullKey(given);
    if (!key.endsWith(".*")) return runtime.node(key);
    const { factsByName, derivationsByName } = runtime.instance(key.slice(0, -2));
    return [...[...factsByName.values()].map((fact) => fact.node), ...derivationsByName.values()];
  });
  // A derivation that starts or stops failing has changed too, so errors count as values here.
  const values = computed(keys.join(", "), () => nodes.map(peek));
  const stop = watch(runtime, values, () => listener(), sameItems);
  return runtime.own(() => {
    stop();
    release(values);
  });
}

/** Calls `listener` with a node's new and old value when they differ. Reports it if the node fails. */
export function watch<T>(
  runtime: Runtime,
  node: Node<T>,
  listener: (value: T, previous: T) => unknown,
  equals?: (a: T, b: T) => boolean,
): () => void {
  const { boundary } = runtime.reconciler;
  const stop = listen(node, () => {
    const { value } = node;
    const previous = last;
    if (node.failed) {
      if (value !== lastError) boundary.reportThrown("derivation", node.name, lastError = value);
      return;
    }
    if (Object.is(previous, value) || equals?.(previous, value)) return;
    last = value;
    return listener(value, previous);
  }, (error) => boundary.reportThrown("listener", node.name, error));
  let last = node.failed ? undefined as T : node.value;
  let lastError: unknown;
  return stop;
}

/** Resolves once `predicate` holds. Rejects if it throws, at the timeout, and on `destroy()`. */
export function when(runtime: Runtime, predicate: () => unknown, timeout?: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const holds = computed("when", predicate, runtime);
    const decide = () => {
      if (!holds.value && !holds.failed) return;
      if (holds.failed) reject(holds.value);
      // A resolver that made it hold with its last write gets a microtask to say that it has
      // returned. Otherwise what the caller does next could cancel it, and undo that write.
      else if (reactions > 0) Promise.resolve().then(resolve);
      else resolve();
      end();
    };
    const stop = listen(holds, decide, reject);
    const cancel = timeout === undefined
      ? undefined
      : after(runtime.reconciler.clock, timeout, () => {
        reject(timeoutError("when()", timeout));
        end();
      });
    if (holds.value && !holds.failed) resolve();
    const end = runtime.own(() => {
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
  reconciler: Reconciler,
  limit?: number,
  clock: Clock = reconciler.clock,
): Promise<void> {
  if (reconciler.isSettled) return Promise.resolve();
  return new Promise((resolve, reject) => {
    if (limit === undefined) return void reconciler.waiters.push({ resolve, reject });
    const cancel = after(clock, limit, () => {
      reconciler.waiters.rearrange((all) => all.filter((other) => other !== waiter));
      reject(notSettled(reconciler, limit));
    });
    const waiter: Waiter = {
      resolve: () => (cancel(), resolve()),
      reject: (error) => (cancel(), reject(error)),
    };
    reconciler.waiters.push(waiter);
  });
}

/** The error for a system that is still busy after `ms`. */
export function notSettled({ works, constraints }: Reconciler, ms: number): SetpointError {
  const busy = [
    ...[...works.values()].filter((work) => work.isBusy)
      .map((work) => `${work.id} (${work.resolver!.id}, ${work.state})`),
    ...[...constraints.values()].filter((c) => c.isAsking).map((c) => c.id),
  ];
  const names = busy.slice(0, 10).join(", ") || "a load, a recovery or a pass";
  return timeoutError("settle()", ms, `. Still busy: ${names}${busy[10] ? " and more" : ""}`);
}

/** The error for something that a destroyed system cannot do. */
export function destroyedError(what: string): SetpointError {
  return new SetpointError("DESTROYED", `${what} failed: the system is destroyed.`);
}

function sameItems(a: unknown[], b: unknown[]): boolean {
  return a.every((item, i) => Object.is(item, b[i]));
}
