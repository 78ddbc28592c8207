import { computed, type Node, read, wholeOf } from "../graph/mod.ts";
import { type Runtime, runtimeOf } from "../store/mod.ts";
import { isRebuilt, isRecord } from "./equality.ts";
import { observe, type Source } from "./source.ts";
import type { AnySystem, Equality } from "./types.ts";
import { recordOf } from "./values.ts";

/** What a selector is given: facts and derivations side by side, each read when it is asked for. */
class View {
  [key: string]: unknown;

  constructor(keys: string[], getterOf: (key: string) => () => unknown) {
    for (const key of keys) {
      Object.defineProperty(this, key, { get: getterOf(key), enumerable: true });
    }
  }
}

/** Whether the selector that is running has been given a collection. */
let hasLent = false;

/** One for each system, built again when its modules change. */
const views = /* @__PURE__ */ new WeakMap<Runtime, Node<View>>();

function addView(runtime: Runtime): Node<View> {
  const { instances, shape } = runtime;
  function moduleView(namespace: string): View {
    const { facts, derive, prefix } = instances.get(namespace)!;
    const keys = [facts, derive].flatMap(Object.keys);
    return new View(keys, (key) => {
      if (runtime.facts.get(prefix + key)?.bind) return () => (hasLent = true, facts[key]);
      const node = runtime.node(prefix + key);
      return () => read(node);
    });
  }
  const view = computed("state", () => {
    read(shape);
    if (instances.has("")) return moduleView("");
    return new View([...instances.keys()], (namespace) => {
      const inner = moduleView(namespace);
      return () => inner;
    });
  });
  views.set(runtime, view);
  return view;
}

/** A view that is selected whole has had nothing read from it, and would never seem to change. */
function readOut(value: unknown): unknown {
  if (value instanceof View) return recordOf(Object.keys(value), (key) => readOut(value[key]));
  if (!hasLent) return value;
  // The same goes for a collection, alone or as in `{ users: state.users }`.
  const isList = Array.isArray(value);
  if (!isList && !isRecord(value)) return wholeOf(value);
  if (Object.values(value).every((part) => Object.is(wholeOf(part), part))) return value;
  return isList ? value.map(wholeOf) : recordOf(Object.keys(value), (key) => wholeOf(value[key]));
}

/** A function that runs a selector, as a tracked read. */
export function bindSelector<V>(system: AnySystem, selector: (state: never) => V): () => V {
  const runtime = runtimeOf(system);
  const view = views.get(runtime) ?? addView(runtime);
  return () => {
    hasLent = false;
    return readOut(selector(read(view) as never)) as V;
  };
}

/** The selector and the equality, from a hook's arguments, which may have a default between them. */
export function withDefault<V>(
  selector: (state: never) => V,
  [third, fourth]: unknown[],
): [selector: (state: never) => V, equals: Equality<V> | undefined] {
  if (typeof third === "function") return [selector, third as Equality<V>];
  if (third === undefined) return [selector, fourth as Equality<V> | undefined];
  const orDefault = (state: never) => {
    const value = selector(state);
    return value === undefined ? third as V : value;
  };
  return [orDefault, fourth as Equality<V> | undefined];
}

/** A selector's source. */
export interface Selection<V> extends Source<V> {
  /** The value that it last gave. */
  shown?: [V];
}

/**
 * A source for what `selector` picks. `shown` holds what an earlier selector in the same place gave.
 * A run that no change in the system caused keeps the last value if it only builds it again, so
 * that an effect which depends on the value and renders again does not loop.
 */
export function selectorSource<V>(
  system: AnySystem,
  selector: (state: never) => V,
  equals?: Equality<V>,
  shown?: [V],
): Selection<V> {
  const select = bindSelector(system, selector);
  let isForced = true;
  const source: Selection<V> = observe(system, "selector", (from) => {
    if (from !== system) return bindSelector(from, selector)();
    const mayBeRebuilt = isForced;
    isForced = false;
    const next = select();
    if (!source.shown) return (source.shown = [next])[0];
    const last = source.shown[0];
    const isSame = Object.is(last, next) ||
      (equals ? equals(last, next) : mayBeRebuilt && isRebuilt(last, next, select()));
    return isSame ? last : (source.shown = [next])[0];
  });
  source.shown = shown;
  source.refresh = () => (isForced = true, source.invalidate());
  return source;
}
