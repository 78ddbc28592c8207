import type { Fact } from "../graph/mod.ts";

/** Readies the object that users hold of a query or a mutation for the places where facts go. */
export function sealView(view: object, fact: Fact): object {
  return Object.defineProperties(view, {
    // Svelte and Vue leave what has a tag of its own out of their proxies.
    [Symbol.toStringTag]: { value: fact.key },
    toJSON: { value: () => [...fact.stored as Map<unknown, unknown>] },
  });
}
