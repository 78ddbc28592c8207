import { type Node, untracked } from "../../graph/mod.ts";
import { cacheOf, type Entry, isQueryTable } from "../../query/internal.ts";
import type { Mutation, MutationCall } from "../../query/mod.ts";
import type { Runtime } from "../../store/mod.ts";

/** One entry of a query, or one call of a mutation. */
export interface QueryLine {
  name: string;
  state: "loading" | "paused" | "fresh" | "stale" | "empty" | MutationCall<unknown>["state"];
  /** Counts the components, listeners, effects and constraints that subscribe to an entry. */
  subscribers?(): number;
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
  const tables = [...facts.values()].filter(isQueryTable);
  return untracked(() => [
    ...tables.filter((table) => !cacheOf(table)).flatMap(({ key, node }) =>
      (node.value as Mutation<unknown, unknown>).calls.map((call): QueryLine => ({
        name: `${key} ${call.id.slice(0, 6)}`,
        state: call.isPaused ? "paused" : call.state,
        value: call.error ?? call.input,
      }))
    ),
    ...tables.flatMap((table) => cacheOf(table)?.rows() ?? [])
      .map((entry) => lineOf(entry, clock.now())),
  ]);
}

function stateOf(entry: Entry): QueryLine["state"] {
  const { error, isFetching, isPaused } = entry.peek();
  if (isFetching) return "loading";
  if (isPaused) return "paused";
  if (error) return "failed";
  if (entry.isFresh()) return "fresh";
  return entry.response ? "stale" : "empty";
}

function lineOf(entry: Entry, now: number): QueryLine {
  const { data, error, updatedAt } = entry.peek();
  return {
    name: entry.key.replace("[undefined]", ""),
    state: stateOf(entry),
    subscribers: () => countSubscribers(entry),
    age: updatedAt === undefined ? undefined : now - updatedAt,
    value: error ?? data,
  };
}

function countSubscribers(entry: Entry): number {
  const reached = new Set<Node>();
  // `get` subscribes through a node that the entry owns. Readers of `state` itself only peek.
  for (let at = entry.state.subs; at; at = at.nextSub) {
    if ((at.sub as Node).owner === entry) reached.add(at.sub as Node);
  }
  for (const each of reached) {
    for (let at = each.subs; at; at = at.nextSub) reached.add(at.sub as Node);
  }
  const readers = [...reached].filter((each) => !each.run).length;
  // All the readers together count as one of the entry's own subscribers.
  const components = entry.subscribers.length - (readers > 0 ? 1 : 0);
  return readers + components;
}
