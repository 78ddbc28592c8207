/**
 * A collection is stored as one Map, and merged entry by entry. An entry is named by the `valueKey`
 * of its key.
 *
 * @module
 */
import { valueKey } from "../graph/mod.ts";

/** A collection's stored value. */
export type EntryMap = ReadonlyMap<unknown, unknown>;

/** The entries that were added, changed or deleted. Nothing if the order too is as it was. */
export function changesBetween(before: EntryMap, after: EntryMap): string[] | undefined {
  const names: string[] = [];
  const oldKeys = before.keys();
  let isReordered = false;
  // A key that stays is the same object in both.
  for (const [key, value] of after) {
    if (!before.has(key) || !Object.is(before.get(key), value)) names.push(valueKey(key));
    isReordered ||= !Object.is(key, oldKeys.next().value);
  }
  for (const key of before.keys()) if (!after.has(key)) names.push(valueKey(key));
  return names.length > 0 || isReordered ? names : undefined;
}

/** `base`, with the entries that are `named` as `other` has them, and in the order of `other`. */
export function mergeEntries(
  base: EntryMap,
  other: EntryMap,
  named: ReadonlySet<string>,
): EntryMap {
  const [inBase, inOther] = [base, other].map((entries) =>
    new Map([...entries].map((entry) => [valueKey(entry[0]), entry]))
  );
  /** What only `base` has, by the shared entry that it follows. */
  const following = new Map<string, [unknown, unknown][]>();
  let run: [unknown, unknown][] = [];
  const merged = run;
  for (const [name, entry] of inBase) {
    if (inOther.has(name)) {
      run = [];
      following.set(name, run);
    } else if (!named.has(name)) {
      run.push(entry);
    }
  }
  for (const [name, entry] of inOther) {
    const chosen = named.has(name) ? entry : inBase.get(name);
    if (chosen) merged.push(chosen);
    for (const next of following.get(name) ?? []) merged.push(next);
  }
  return new Map(merged);
}
