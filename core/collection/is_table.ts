import type { Fact } from "../graph/mod.ts";
import type { Rows } from "./rows.ts";
import type { Table } from "./table.ts";

/** Whether a fact is a collection. `instanceof Table` would pull that class into every bundle. */
export function isTable(fact: Fact | undefined): fact is Table {
  return !!fact && "keyTaps" in fact;
}

/** Whether a fact is made of rows, as a collection, a query and a mutation are. */
export function hasRows(fact: Fact | undefined): fact is Rows {
  return !!fact?.whole;
}
