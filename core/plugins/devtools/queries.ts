import { type Node, untracked } from "../../graph/mod.ts";
import { cacheOf, type Entry, isQueryTable } from "../../query/internal.ts";
import type { Mutation, MutationCall } from "../../query/mod.ts";
import type { Runtime } from "../../store/mod.ts";

/** One entry of a query, or one call of a mutation. */
export interface QueryLine {
  name: string;
  state: "loading" | "paused" | "fresh" | "stale" | "empty" | MutationCall<unknown>["state"];
  /** Counts the listeners, effects and constraints that follow it. */
  followers?(): number;
  /** The age of an entry's data, in ms. */
  age?: number;
  /** Its error, or else its data or input. */
  value: unknown;
}

/** Whether a system has a query or a mutation. */
export function hasQueries({ facts }: Runtime): boolean {
  return [...facts.values()].some(isQueryTable);
}

/** The calls, then the entries. Looking at them starts nothing. */
export function queryLines({ facts, clock }: Runtime): QueryLine[] {
  const stores = [...facts.values()].filter(isQueryTable);
  return untracked(() => [
    ...stores.filter((store) => !cacheOf(store)).flatMap(({ key, node }) =>
      (node.value as Mutation<unknown, unknown>).calls.map((call): QueryLine => ({
        name: `${key} ${call.id.slice(0, 6)}`,
        state: call.isPaused ? "paused" : call.state,
        value: call.error ?? call.input,
      }))
    ),
    ...stores.flatMap((store) => cacheOf(store)?.rows() ?? [])
      .map((entry) => lineOf(entry, clock.now())),
  ]);
}

function lineOf(entry: Entry, now: number): QueryLine {
  const { data, error, isFetching, isPaused, updatedAt } = entry.peek();
  const atRest = error ? "failed" : entry.isFresh() ? "fresh" : entry.answer ? "stale" : "empty";
  return {
    name: entry.key.replace("[undefined]", ""),
    state: isFetching ? "loading" : isPaused ? "paused" : atRest,
    followers: () => countFollowers(entry),
    age: updatedAt === undefined ? undefined : now - updatedAt,
    value: error ?? data,
  };
}

function countFollowers(entry: Entry): number {
  const reached = new Set<Node>();
  // Those who read the entry with `get` come by a node of its own. The others only peek.
  for (let at = entry.state.subs; at; at = at.nextSub) {
    if ((at.sub as Node).owner === entry) reached.add(at.sub as Node);
  }
  for (const each of reached) {
    for (let at = each.subs; at; at = at.nextSub) reached.add(at.sub as Node);
  }
  const readers = [...reached].filter((each) => !each.run).length;
  const components = entry.followers.length - (readers > 0 ? 1 : 0);
  return readers + components;
}
