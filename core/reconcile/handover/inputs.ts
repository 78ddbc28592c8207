import { hasRows, isTable, type Rows } from "../../collection/mod.ts";
import { type Fact, valueKey } from "../../graph/mod.ts";
import type { SystemParts } from "./types.ts";

/** The fact that a stored input names, which may be part of a collection: `users[2]`, `users.size`. */
export function inputNamed({ facts }: SystemParts, key: string): Fact | undefined {
  const whole = facts.get(key);
  if (whole) return whole.writeCounter ?? whole;
  for (const fact of facts.values()) {
    if (isTable(fact) && fact.keys.key === key) return fact.keys;
    if (!hasRows(fact) || !key.startsWith(`${fact.key}[`)) continue;
    // If the row cannot be told, any write to its collection stands in.
    return rowNamed(fact, key.slice(fact.key.length + 1, -1)) ?? fact.writeCounter;
  }
}

/** A row that is absent can be made only if the text of its key is JSON. */
function rowNamed(rows: Rows, text: string): Fact | undefined {
  try {
    return rows.row(JSON.parse(text));
  } catch {
    return rows.rows().find(({ item }) => valueKey(item) === text);
  }
}
