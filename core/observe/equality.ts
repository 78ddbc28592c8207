import { isObject, isPlain } from "../graph/mod.ts";

/** Whether a value is a plain object. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return isObject(value) && isPlain(value);
}

/** Whether two plain objects or two arrays have the same keys, and values that pass `isSame`. */
function sameEntries(
  a: unknown,
  b: unknown,
  isSame: (a: unknown, b: unknown, key: string) => boolean,
): boolean {
  if (!(Array.isArray(a) ? Array.isArray(b) : isRecord(a) && isRecord(b))) return false;
  const [left, right] = [a, b] as Record<string, unknown>[];
  const keys = Object.keys(left);
  return keys.length === Object.keys(right).length &&
    keys.every((key) => Object.hasOwn(right, key) && isSame(left[key], right[key], key));
}

/** Whether two values are the same, or are plain objects or arrays whose entries are. */
export function shallowEqual(a: unknown, b: unknown): boolean {
  return Object.is(a, b) || sameEntries(a, b, Object.is);
}

/**
 * Whether `next` differs from `last` only in having been built again. `again` is from one more run
 * of the same selector: what it shares with `next` is stored, not built, so its identity counts.
 */
export function isRebuilt(last: unknown, next: unknown, again: unknown): boolean {
  return Object.is(last, next) || next !== again &&
      sameEntries(last, next, (a, b, key) => isRebuilt(a, b, Object(again)[key]));
}
