import { type Check, isPlain } from "../graph/mod.ts";

/** A check that also freezes what it accepts, so that mutating a stored value throws. */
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
    if (Object.isFrozen(value) || !(Array.isArray(value) || isPlain(value as object))) continue;
    for (const child of Object.values(Object.freeze(value as object))) pending.push(child);
  }
}
