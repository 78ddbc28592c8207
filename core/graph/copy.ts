import { isObject, isPlain } from "./value_key.ts";

/** A copy of the arrays, plain objects, Maps and Sets in a value. All else is shared. */
export function copyOf(value: unknown, copies?: Map<object, unknown>): unknown {
  if (!isObject(value) || typeof value === "function") return value;
  const seen = copies ?? new Map<object, unknown>();
  if (seen.has(value)) return seen.get(value);
  const keep = <T>(copy: T) => (seen.set(value, copy), copy);
  if (value instanceof Map) {
    const copy = keep(new Map());
    for (const [key, item] of value) copy.set(key, copyOf(item, seen));
    return copy;
  }
  if (value instanceof Set) return keep(new Set(value));
  if (!Array.isArray(value) && !isPlain(value)) return value;
  const copy = keep(Array.isArray(value) ? [...value] : { ...value }) as Record<string, unknown>;
  for (const key of Object.keys(copy)) copy[key] = copyOf(copy[key], seen);
  return copy;
}
