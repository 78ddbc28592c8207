import { isObject, isPlain } from "../graph/mod.ts";

type Fields = Record<string, unknown>;

/** Below this depth, and so in a cycle, nothing is shared. */
const MAX_DEPTH = 64;

/**
 * `next`, with the parts that equal those of `last` replaced by them, so that what depends on a
 * part is left alone. A list's item that has an `id` is compared with the item that had that id.
 */
export function share<T>(last: unknown, next: T, ancestors?: unknown[]): T {
  if (last === next || !isObject(last) || !isObject(next)) return next;
  return shareObject(last, next, ancestors ?? []);
}

function shareObject<T>(last: Fields, next: T & Fields, path: unknown[]): T {
  if (path.length > MAX_DEPTH || path.includes(next)) return next;
  if (Object.getPrototypeOf(last) !== Object.getPrototypeOf(next)) return next;
  const isList = Array.isArray(next);
  if (!isList && !isPlain(next)) {
    return (next instanceof Date && +last === +next ? last : next) as T;
  }

  let byId: Map<unknown, unknown> | undefined;
  const counterpartOf = (key: string, part: unknown) => {
    const id = isList ? idOf(part) : undefined;
    if (id === undefined || id === idOf(last[key])) return last[key];
    byId ??= new Map(Object.values(last).map((item) => [idOf(item), item]));
    return byId.get(id);
  };
  const keys = Object.keys(next);
  const lastKeys = Object.keys(last);
  let isSame = keys.length === lastKeys.length;
  let copy: Fields | undefined;
  path.push(next);
  for (const key of keys) {
    const part = share(counterpartOf(key, next[key]), next[key], path);
    isSame &&= Object.is(part, last[key]) && key in last;
    if (!Object.is(part, next[key])) {
      copy ??= (isList ? [...next] : { ...next }) as Fields;
      copy[key] = part;
    }
  }
  path.pop();
  return (isSame ? last : copy ?? next) as T;
}

function idOf(item: unknown): unknown {
  return (item as { id?: unknown } | null | undefined)?.id;
}
