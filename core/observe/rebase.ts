import { sameValue, UNSET, valueKey } from "../graph/mod.ts";
import { isRecord } from "./equality.ts";

type Fields = Record<string, unknown>;

/**
 * Applies the change from `from` to `to` to `value`, which someone else has made out of `from`.
 * Objects are merged field by field and arrays item by item. Where both changed the same thing,
 * `value` stays as it is. Nothing is added to a value that has replaced `from` as a whole.
 */
export function rebase(value: unknown, from: unknown, to: unknown): unknown {
  if (Object.is(value, from)) return to;
  if (Object.is(from, to)) return value;
  const all = [value, from, to];
  if (all.every(Array.isArray)) return rebaseItems(all);
  return all.every(isRecord) ? rebaseFields(all) : value;
}

function rebaseFields(all: Fields[]): Fields {
  const [value, from, to] = all;
  if (!sameValue(value.id, from.id)) return value;
  const [keys, keysBefore] = all.map((record) => new Set(Object.keys(record)));
  const hasId = value.id !== undefined;
  // Unlike a list, an object that was empty is taken to have been added to.
  const isOther = !hasId && !(keys.size && !keysBefore.size) && isReplaced(keys, keysBefore);
  const entries = Object.keys(isOther ? value : { ...value, ...to }).map((key) => {
    const [mine, before, after] = all.map((record) =>
      Object.hasOwn(record, key) ? record[key] : UNSET
    );
    // The same row may have come again as a copy, from a server or a worker.
    const isCopy = hasId && before !== after && sameValue(mine, before);
    return [key, isCopy ? after : rebase(mine, before, after)];
  });
  return Object.fromEntries(entries.filter(([, field]) => field !== UNSET));
}

function rebaseItems(lists: unknown[][]): unknown[] {
  const [items, from, to] = lists.map(byKey);
  const inAll = (list: typeof items) =>
    [...list.keys()].filter((key) => items.has(key) && from.has(key) && to.has(key));
  const [order, orderBefore, orderAfter] = [items, from, to].map(inAll);
  const isUnmoved = order.every((key, i) => key === orderBefore[i]);
  // An item with no id may be there in a newer form, which what takes its place would duplicate.
  const mayAdd = !isReplaced(items, from) &&
    [...from].every(([key, item]) => to.has(key) || items.has(key) || idOf(item) !== undefined);

  // What is added goes after its nearest neighbour that is still there, or else before them all.
  const first: unknown[] = [];
  const addedAfter = new Map<string, unknown[]>();
  let added = first;
  for (const [key, item] of to) {
    if (items.has(key)) {
      added = [];
      addedAfter.set(key, added);
    } else if (mayAdd && !from.has(key)) {
      added.push(item);
    }
  }

  let next = 0;
  return [...items.keys()].flatMap((key) => {
    if (!from.has(key)) return [items.get(key), ...addedAfter.get(key) ?? []];
    if (!to.has(key)) return first.splice(0);
    if (isUnmoved) key = orderAfter[next++];
    const [item, before, after] = [items, from, to].map((list) => list.get(key));
    const merged = idOf(item) === undefined ? item : rebase(item, before, after);
    return [...first.splice(0), merged, ...addedAfter.get(key)!];
  });
}

/** Items by their id or else their value, since replaying an edit builds them again. */
function byKey(items: unknown[]): Map<string, unknown> {
  const counts = new Map<string, number>();
  return new Map(Array.from(items, (item) => {
    const id = idOf(item);
    const key = id === undefined ? valueKey(item) : `id${valueKey(id)}`;
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return [`${counts.get(key)} ${key}`, item];
  }));
}

function idOf(item: unknown): unknown {
  return (item as Fields | undefined)?.id ?? undefined;
}

type Keys = Set<string> | Map<string, unknown>;

/** Whether most keys have gone and most are new: another page, or the emptiness of a logout. */
function isReplaced(now: Keys, before: Keys): boolean {
  const kept = [...before.keys()].filter((key) => now.has(key)).length;
  return kept === 0 || kept * 2 < Math.min(now.size, before.size);
}
