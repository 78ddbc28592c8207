import type { Definition } from "./define.ts";
import type { Table } from "./table.ts";

/** Gives a table the function and options of a definition, which after a hot reload is a later one. */
export function adopt(table: Table, definition: Definition): void {
  const { queries, mutations } = table.runtime.options;
  const defaults = table.kind === "mutation" ? mutations : queries;
  const given = [defaults ?? {}, definition.options].flatMap(Object.entries);
  const chosen = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  table.definition = definition;
  table.options = { staleMs: 5000, keepMs: 300_000, ...chosen };
}
