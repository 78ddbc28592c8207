import type { Source } from "../../core/observe/mod.ts";
import type { Snapshots } from "./use_source.ts";

/**
 * A hook's results: the state of `source` with the `controls` beside it. Given a set of `used`
 * fields, a result notes which are read from it, and a new result is made only when one of those
 * changes. The other fields are updated in place, so that they are right when they are first read.
 */
export function resultsOf(
  source: Source<object>,
  controls: object,
  used: Set<PropertyKey> | undefined,
): Snapshots<object> {
  const handler: ProxyHandler<Record<PropertyKey, unknown>> = {
    get(fields, name) {
      used!.add(name);
      return fields[name];
    },
  };

  function trackResults(getState: () => object): () => object {
    let state: object;
    let fields: Record<PropertyKey, unknown>;
    let result: object;
    return () => {
      const next = getState();
      if (next === state) return result;
      state = next;
      const nextFields: typeof fields = { ...next, ...controls };
      const isSame = (name: PropertyKey) => Object.is(fields[name], nextFields[name]);
      if (result && used && [...used].every(isSame)) {
        Object.assign(fields, next);
      } else {
        fields = nextFields;
        result = used ? new Proxy(fields, handler) : fields;
      }
      return result;
    };
  }

  const get = trackResults(() => source.get());
  const getSent = trackResults(() => source.sent());
  // React renders again after hydrating unless it is given the same object.
  const sent = () => source.sent() === source.get() ? get() : getSent();
  return { subscribe: (listener) => source.subscribe(listener), get, sent };
}
