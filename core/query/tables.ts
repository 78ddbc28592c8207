/**
 * How other rooms find queries and mutations among the facts, without bringing their code along.
 *
 * @module
 */
import type { Fact } from "../graph/mod.ts";
import type { Cache } from "./cache.ts";
import type { Sender } from "./sender.ts";
import type { Table } from "./table.ts";

/** Whether a fact is a query's or a mutation's. */
export function isQueryTable(fact: Fact | undefined): fact is Table {
  return !!fact && "definition" in fact;
}

/** The fact, if it is a query's. */
export function cacheOf(fact: Fact | undefined): Cache | undefined {
  return isQueryTable(fact) && fact.kind === "query" ? fact as Cache : undefined;
}

/** The fact, if it is a mutation's. */
export function senderOf(fact: Fact | undefined): Sender | undefined {
  return isQueryTable(fact) && fact.kind === "mutation" ? fact as Sender : undefined;
}
