import { isObject, isPlain } from "../graph/mod.ts";

/** Copies data deeply. Instances of other classes are shared, since a copy would lose their methods. */
export function copyOf(value: unknown, copies = new Map<unknown, unknown>()): unknown {
  if (!isObject(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = (item: unknown) => copyOf(item, copies);
  // A container is noted before it is filled, since its contents may refer to it.
  const noted = <T>(empty: T) => (copies.set(value, empty), empty);
  switch (Object.getPrototypeOf(value)) {
    case Date.prototype:
      return new Date(+value);
    case Map.prototype:
      return [...value as never as Map<unknown, unknown>]
        .reduce((map, [key, item]) => map.set(copy(key), copy(item)), noted(new Map()));
    case Set.prototype:
      return [...value as never as Set<unknown>]
        .reduce<Set<unknown>>((set, item) => set.add(copy(item)), noted(new Set()));
  }
  if (!Array.isArray(value) && !isPlain(value)) return value;
  const clone = noted(Array.isArray(value) ? [...value] : { ...value }) as typeof value;
  for (const key of Object.keys(clone)) clone[key] = copy(clone[key]);
  return clone;
}
