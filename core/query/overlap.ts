/**
 * A load that overlaps a call may have reached the server before it or after it, and nothing in the
 * response says which. For a patch that is not declared repeatable, these functions decide whether
 * it can be laid over that response anyway.
 *
 * @module
 */
import { isObject, valueKey } from "../graph/mod.ts";
import type { Change } from "./backend.ts";
import type { Layer } from "./layers.ts";

/** Whether the server may have made a layer's change, and nobody has said that it can be repeated. */
export function isInDoubt({ change, call, isRepeatable }: Layer): boolean {
  return !!change && !isRepeatable && call?.startedAt !== Infinity;
}

/** Whether two values hold the same data. */
export function isSame(a: unknown, b: unknown): boolean {
  return a === b || valueKey(a) === valueKey(b);
}

/**
 * Whether a patch fits over a response: it adds nothing and is the same done twice, as a rename or a
 * removal is. With `isFirst` there is nothing else to show, so it is enough that the patch only
 * adds values, none of which the response has.
 */
export function fitsOver(
  change: Change,
  response: unknown,
  arg: unknown,
  isFirst?: boolean,
): boolean {
  if (response === undefined) return true;
  try {
    const once = change(response, arg);
    const before = leavesOf(response);
    const after = leavesOf(once);
    if (after.length <= before.length) return isSame(once, change(once, arg));
    const known = new Set(before);
    return !!isFirst && isSame(after.filter((leaf) => known.has(leaf)), before);
  } catch {
    return false;
  }
}

/** Whether `shown` lacks a value of `response` that the data before it did not have either. */
export function hidesNews(before: unknown, response: unknown, shown: unknown): boolean {
  const known = new Set(leavesOf([before, shown]));
  return leavesOf(response).some((leaf) => !known.has(leaf));
}

/** A patch that does nothing where it would put an item in a list a second time. */
export function withoutDuplicates(change: Change): Change {
  return (data, arg) => {
    const next = change(data, arg);
    return countDuplicates(next) > countDuplicates(data) ? data : next;
  };
}

function countDuplicates(value: unknown): number {
  let count = 0;
  for (const part of partsOf(value)) {
    if (!Array.isArray(part)) continue;
    count += part.length - new Set(part.map((item) => valueKey(item?.id ?? item))).size;
  }
  return count;
}

/** The strings and numbers in a value, in order. */
function leavesOf(value: unknown): unknown[] {
  return partsOf(value).filter((part) =>
    !isObject(part) && typeof part !== "boolean" && part != null
  );
}

/** A value and everything in it, depth first. */
function partsOf(value: unknown, parts: unknown[] = [], seen = new Set<unknown>()): unknown[] {
  parts.push(value);
  if (isObject(value) && !seen.has(value)) {
    seen.add(value);
    const inner = value instanceof Map || value instanceof Set ? value : Object.values(value);
    for (const part of inner) partsOf(part, parts, seen);
  }
  return parts;
}
