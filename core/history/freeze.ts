import { type Check, isPlain } from "../graph/mod.ts";

/** Wraps a validator to deep-freeze each valid value, so that mutating a stored value throws. */
export function freezing(check: Check | undefined): Check {
  return (value) => {
    const problem = check?.(value);
    if (problem === undefined) freeze(value);
    return problem;
  };
}

function freeze(root: unknown): void {
  const pending = [root];
  for (const value of pending) {
    // Primitives count as frozen.
    if (Object.isFrozen(value)) continue;
    if (!Array.isArray(value) && !isPlain(value as object)) continue;
    Object.freeze(value);
    for (const child of Object.values(value as object)) pending.push(child);
  }
}
