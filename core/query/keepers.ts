/**
 * How the worker and the devtools find queries and mutations, without bringing their code along.
 *
 * @module
 */
import type { Fact } from "../graph/mod.ts";
import type { Cache } from "./cache.ts";
import type { Store } from "./store.ts";

/** Whether a fact is a query's or a mutation's. */
export function isStore(fact: Fact | undefined): fact is Store {
  return !!fact && "keeper" in fact;
}

/** A query's cache, if that is what the fact belongs to. */
export function cacheOf(fact: Fact | undefined): Cache | undefined {
  return isStore(fact) && "entries" in fact.keeper ? fact.keeper as Cache : undefined;
}
