import { SetpointError } from "../error.ts";
import { isObject, isPlain } from "../graph/mod.ts";

/** As deep as an argument may be. A cycle is deeper. */
const MAX_DEPTH = 100;

/**
 * A copy of a query's argument without its `undefined` fields, frozen where it can be, so that
 * changing the original later moves no entry. Throws if the argument is not data.
 */
export function argumentOf(query: string, value: unknown, depth = 0): unknown {
  if (typeof value === "symbol" || typeof value === "function") {
    throw notData(query, `a ${typeof value}`);
  }
  if (!isObject(value)) return value;
  if (depth > MAX_DEPTH) throw notData(query, `a cycle, or more than ${MAX_DEPTH} levels`);

  const copyAll = (parts: Iterable<unknown>) =>
    Array.from(parts, (part) => argumentOf(query, part, depth + 1)) as [string, unknown][];
  if (Array.isArray(value)) return Object.freeze(copyAll(value));
  if (isPlain(value)) {
    const fields = copyAll(Object.entries(value)).filter(([, field]) => field !== undefined);
    return Object.freeze(Object.fromEntries(fields));
  }
  if (value instanceof Set) return new Set(copyAll(value));
  if (value instanceof Map) return new Map(copyAll(value));
  for (const Class of [Date, URL, Uint8Array, RegExp]) {
    if (value instanceof Class) return new Class(value as never);
  }
  // Decimals, Temporal values and the like, which do not change.
  if (value.toJSON) return value;
  throw notData(query, `an instance of ${value.constructor?.name}`);
}

function notData(query: string, found: string): SetpointError {
  return new SetpointError(
    "INVALID_KEY",
    `A key of "${query}" must be data, and this one holds ${found}. Use an id or a plain object.`,
  );
}
