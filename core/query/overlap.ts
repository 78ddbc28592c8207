/**
 * A load that overlaps a call may have reached the server before it or after it, and nothing in the
 * answer says which. Such an answer can be used only if the call's patch can be laid over it anyway.
 *
 * @module
 */
import { isObject, sameValue } from "../graph/mod.ts";

type Change = (data: unknown) => unknown;

/** Whether `change` adds nothing, and is the same done twice as done once: a rename, a removal. */
export function isRepeatable(change: Change, answer: unknown): boolean {
  const once = change(answer);
  return sameValue(once, change(once)) && leavesOf(once).length <= leavesOf(answer).length;
}

/** Whether `change` only adds to `answer`, and `answer` has none of what it adds. */
export function isMissing(change: Change, answer: unknown): boolean {
  const before = leavesOf(answer);
  const known = new Set(before);
  const after = leavesOf(change(answer));
  const kept = after.filter((leaf) => known.has(leaf));
  return after.length > kept.length && sameValue(kept, before);
}

/** The strings and numbers in a value, in order. */
function leavesOf(value: unknown, seen = new Set<unknown>()): unknown[] {
  if (!isObject(value)) return typeof value === "boolean" || value == null ? [] : [value];
  if (seen.has(value)) return [];
  seen.add(value);
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  return parts.flatMap((part) => leavesOf(part, seen));
}
