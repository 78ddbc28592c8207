import { SetpointError } from "../error.ts";

/** Throws the error for a write to a copy of a collection. */
export function refuseWrite(fact: string): never {
  throw new SetpointError(
    "READ_ONLY",
    `Cannot change this copy of "${fact}". Write to the fact, or make a new Map of the copy.`,
  );
}

/**
 * Creates a Map that refuses writes. It is not a subclass, so it compares, clones and encodes as
 * any Map.
 */
export function frozenMap(
  fact: string,
  entries: Iterable<[unknown, unknown]>,
): Map<unknown, unknown> {
  const refusal = { value: () => refuseWrite(fact) };
  return Object.defineProperties(new Map(entries), {
    set: refusal,
    delete: refusal,
    clear: refusal,
  });
}
