import { type Check, isObject, KEYED, keyProblem, valueKey } from "../graph/mod.ts";
import { mismatch } from "../schema/mod.ts";

/**
 * Returns the validator of a whole collection: a Map, or the list of pairs that JSON makes of one.
 */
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

/**
 * Copies an iterable to an array, since entries are read twice: to be validated, and to be written.
 */
export function listOf(entries: unknown): unknown {
  return isObject(entries) && Symbol.iterator in entries ? [...entries as never] : entries;
}
