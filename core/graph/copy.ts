import { isObject, isPlain } from "./value_key.ts";

/**
 * Copies the arrays, plain objects, Dates, Maps and Sets in a value, cycles included. Instances of
 * other classes are shared, since a copy would lose their methods.
 */
export function copyOf(value: unknown, copies?: Map<unknown, unknown>): unknown {
  if (!isObject(value)) return value;
  copies ??= new Map();
  if (copies.has(value)) return copies.get(value);
  const copy = startCopy(value);
  // Register the copy before filling it, so that a cycle finds the copy and ends.
  copies.set(value, copy);
  if (copy === value) return value;
  if (value instanceof Map) {
    for (const [key, item] of value) (copy as typeof value).set(key, copyOf(item, copies));
  } else if (value instanceof Set) {
    for (const item of value) (copy as typeof value).add(copyOf(item, copies));
  } else {
    const fields = copy as typeof value;
    for (const key of Object.keys(fields)) fields[key] = copyOf(fields[key], copies);
  }
  return copy;
}

/** Returns an empty Map or Set, a shallow copy of other data, or a class instance unchanged. */
function startCopy(value: object): unknown {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Date.prototype) return new Date(+value);
  if (prototype === Map.prototype) return new Map();
  if (prototype === Set.prototype) return new Set();
  if (Array.isArray(value)) return [...value];
  return isPlain(value) ? { ...value } : value;
}
