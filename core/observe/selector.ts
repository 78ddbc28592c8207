import { computed, type Node, read } from "../graph/node.ts";
import { type Runtime, runtimeOf } from "../system/runtime.ts";
import { isRebuilt } from "./equality.ts";
import { observe, type Source } from "./source.ts";
import type { AnySystem, Equality } from "./types.ts";
import { recordOf } from "./values.ts";

/** What a selector is given: facts and derivations side by side, each read when it is asked for. */
class View {
  [key: string]: unknown;

  constructor(...parts: Record<string, unknown>[]) {
    for (const part of parts) {
      for (const key of Object.keys(part)) {
        Object.defineProperty(this, key, { get: () => part[key], enumerable: true });
      }
    }
  }
}

/** One for each system, built again when its modules change. */
const views = /* @__PURE__ */ new WeakMap<Runtime, Node<View>>();

function viewOf(runtime: Runtime): View {
  if (!views.has(runtime)) views.set(runtime, computed("state", () => buildView(runtime)));
  return read(views.get(runtime)!);
}

function buildView({ instances, shape }: Runtime): View {
  read(shape);
  const modules = recordOf([...instances.keys()], (namespace) => {
    const { facts, derive } = instances.get(namespace)!;
    return new View(facts, derive);
  });
  return modules[""] as View ?? new View(modules);
}

/** A view that is selected whole has had nothing read from it, and would never seem to change. */
function readOut(value: unknown): unknown {
  return value instanceof View ? recordOf(Object.keys(value), (key) => readOut(value[key])) : value;
}

/** Runs a selector, as a tracked read. */
export function select<V>(system: AnySystem, selector: (state: never) => V): V {
  return readOut(selector(viewOf(runtimeOf(system)) as never)) as V;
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
): Source<V> {
  let isForced = true;
  const source = observe(system, "selector", () => {
    const mayBeRebuilt = isForced;
    isForced = false;
    const next = select(system, selector);
    if (!shown) return (shown = [next])[0];
    const [last] = shown;
    const isSame = Object.is(last, next) ||
      (equals
        ? equals(last, next)
        : mayBeRebuilt && isRebuilt(last, next, select(system, selector)));
    return isSame ? last : (shown = [next])[0];
  });
  return { ...source, refresh: () => (isForced = true, source.refresh()) };
}
