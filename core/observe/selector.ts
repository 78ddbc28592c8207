import { computed, type Node, read, UNSET, wholeOf } from "../graph/mod.ts";
import { type Runtime, runtimeOf } from "../store/mod.ts";
import { isRebuilt, isRecord } from "./equality.ts";
import { HydratingSource, serverCopyOf } from "./server_copy.ts";
import type { Source } from "./source.ts";
import type { AnyStore, Equality } from "./types.ts";
import { recordOf } from "./values.ts";

type Selector<V> = (state: never) => V;

/** What a selector is given: facts and derivations side by side, each read when it is asked for. */
class State {
  [key: string]: unknown;

  constructor(keys: string[], getterOf: (key: string) => () => unknown) {
    for (const key of keys) {
      Object.defineProperty(this, key, { get: getterOf(key), enumerable: true });
    }
  }
}

/** Whether the selector that is running has read a collection from its state. */
let hasReadCollection = false;

/** Each store's state. With namespaces it is a node, which is built again when the modules change. */
const states = /* @__PURE__ */ new WeakMap<Runtime, State | Node<State>>();

function stateOfModule(runtime: Runtime, namespace: string): State {
  const instance = runtime.instances.get(namespace);
  if (!instance) return new State([], () => () => {});
  const { facts, derive, prefix } = instance;
  return new State([facts, derive].flatMap(Object.keys), (key) => {
    if (runtime.facts.get(prefix + key)?.bind) {
      return () => {
        hasReadCollection = true;
        return facts[key];
      };
    }
    const node = runtime.node(prefix + key);
    return () => read(node);
  });
}

function stateOfNamespaces(runtime: Runtime): Node<State> {
  return computed("state", () => {
    read(runtime.shape);
    return new State([...runtime.instances.keys()], (namespace) => {
      const state = stateOfModule(runtime, namespace);
      return () => state;
    });
  });
}

function stateOf(store: AnyStore): State | Node<State> {
  const runtime = runtimeOf(store);
  let state = states.get(runtime);
  if (!state) {
    state = runtime.isNamespaced ? stateOfNamespaces(runtime) : stateOfModule(runtime, "");
    states.set(runtime, state);
  }
  return state;
}

/** Runs a selector, as a tracked read. */
function select<V>(state: State | Node<State>, selector: Selector<V>): V {
  hasReadCollection = false;
  const value = selector((state instanceof State ? state : read(state)) as never);
  return typeof value === "object" ? toPlainData(value) as V : value;
}

/**
 * The state and a collection are always the same object, so a selector that returns one would never
 * seem to change. This reads their contents, also from a result such as `{ users: state.users }`.
 */
function toPlainData(value: unknown): unknown {
  if (value instanceof State) return recordOf(Object.keys(value), (key) => toPlainData(value[key]));
  if (!hasReadCollection) return value;
  const isList = Array.isArray(value);
  if (!isList && !isRecord(value)) return wholeOf(value);
  if (Object.values(value).every((part) => Object.is(wholeOf(part), part))) return value;
  return isList ? value.map(wholeOf) : recordOf(Object.keys(value), (key) => wholeOf(value[key]));
}

/** Runs a selector on a store, as a tracked read. */
export function selectFrom<V>(store: AnyStore, selector: Selector<V>): V {
  return select(stateOf(store), selector);
}

/** The selector and the equality, from a hook's arguments, which may have a default between them. */
export function withDefault<V>(
  selector: Selector<V>,
  [third, fourth]: unknown[],
): [selector: Selector<V>, equals: Equality<V> | undefined] {
  if (typeof third === "function") return [selector, third as Equality<V>];
  if (third === undefined) return [selector, fourth as Equality<V> | undefined];
  const orDefault = (state: never) => {
    const value = selector(state);
    return value === undefined ? third as V : value;
  };
  return [orDefault, fourth as Equality<V> | undefined];
}

/**
 * A source for what a selector picks. A run that no change in the store caused keeps the last result
 * if it only builds the same one again, so that an effect which depends on the result and renders
 * again does not loop.
 */
export class Selection<V> extends HydratingSource<V> {
  declare owner: AnyStore;
  readonly #state: State | Node<State>;
  readonly #selector: Selector<V>;
  readonly #equals: Equality<V> | undefined;
  #result: V | typeof UNSET;
  #isRefresh = true;

  /** `previous` is the selection that this one replaces, whose result it may keep. */
  constructor(
    store: AnyStore,
    selector: Selector<V>,
    equals?: Equality<V>,
    previous?: Selection<V>,
  ) {
    super(store, "selector");
    this.#state = stateOf(store);
    this.#selector = selector;
    this.#equals = equals;
    this.#result = previous ? previous.#result : UNSET;
  }

  override refresh(): void {
    this.#isRefresh = true;
    this.invalidate();
  }

  compute(): V {
    const last = this.#result;
    const isRefresh = this.#isRefresh;
    this.#isRefresh = false;
    const next = select(this.#state, this.#selector);
    if (Object.is(last, next)) return next;
    if (last !== UNSET && this.#isSame(last, next, isRefresh)) return last;
    this.#result = next;
    return next;
  }

  protected computeSent(): V {
    return selectFrom(serverCopyOf(this.owner), this.#selector);
  }

  #isSame(last: V, next: V, isRefresh: boolean): boolean {
    if (this.#equals) return this.#equals(last, next);
    return isRefresh && isRebuilt(last, next, select(this.#state, this.#selector));
  }
}

/** A source for what `selector` picks. */
export function selectorSource<V>(
  store: AnyStore,
  selector: Selector<V>,
  equals?: Equality<V>,
): Source<V> {
  return new Selection(store, selector, equals);
}
