import { type Check, isObject, KEYED, keyProblem, valueKey } from "../graph/mod.ts";
import { mismatch } from "../schema/mod.ts";

/** The check of a collection's whole value: a Map, or the list of pairs that JSON makes of one. */
export function checkerOfEntries(checkValue: Check | undefined): Check {
  return (entries) => {
    const isList = entries instanceof Map || Array.isArray(entries) ||
      isObject(entries) && KEYED in entries;
    if (!isList) return mismatch("a Map", entries);
    for (const entry of entries as Iterable<unknown>) {
      if (!Array.isArray(entry) || entry.length !== 2) return mismatch("[key, value] pairs", entry);
      const fault = keyProblem(entry[0]);
      if (fault) return `a key must be data, and one holds ${fault}`;
      const problem = checkValue?.(entry[1]);
      if (problem !== undefined) return `at key ${valueKey(entry[0])}: ${problem}`;
    }
  };
}

/** An iterable as a list, since it is read once to be checked and again to be written. */
export function listOf(entries: unknown): unknown {
  return isObject(entries) && Symbol.iterator in entries ? [...entries as never] : entries;
}
