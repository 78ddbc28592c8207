import { UNSET } from "../graph/fact.ts";
import { valueKey } from "../graph/value_key.ts";
import { isRecord } from "./equality.ts";

/**
 * Applies the change from `from` to `to` to `value`, which someone else has made out of `from`.
 * Objects are merged field by field and arrays item by item. Where both changed the same thing,
 * `value` stays as it is.
 */
export function rebase(value: unknown, from: unknown, to: unknown): unknown {
  if (Object.is(value, from)) return to;
  if (Object.is(from, to)) return value;
  const all = [value, from, to];
  if (all.every(Array.isArray)) return rebaseItems(all);
  if (!all.every(isRecord)) return value;
  const entries = Object.keys({ ...all[0], ...all[2] }).map((key) => {
    const [a, b, c] = all.map((record) => Object.hasOwn(record, key) ? record[key] : UNSET);
    return [key, rebase(a, b, c)];
  });
  return Object.fromEntries(entries.filter(([, field]) => field !== UNSET));
}

/** Items are compared by value, since replaying an update builds them again. */
function rebaseItems(lists: unknown[][]): unknown[] {
  const [items, , targets] = lists;
  const [keys, from, to] = lists.map((list) => list.map((item) => valueKey(item)));
  const result = [...items];
  let gap: number | undefined;
  for (const key of from) {
    if (to.includes(key)) continue;
    const at = keys.indexOf(key);
    // It may be there in a newer form, which what takes its place would duplicate.
    if (at < 0) return items;
    gap ??= at;
    for (const list of [keys, result]) list.splice(at, 1);
  }
  to.forEach((key, i) => {
    if (from.includes(key) || keys.includes(key)) return;
    const at = keys.indexOf(to[i - 1]) + 1 || (gap ?? 0);
    keys.splice(at, 0, key);
    result.splice(at, 0, targets[i]);
  });
  return result;
}
