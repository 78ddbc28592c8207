import { admitFacts, checkFacts, type Runtime } from "../store/mod.ts";
import {
  batchAsApp,
  checkWrite,
  type Fact,
  idOf,
  sameValue,
  settledValue,
  UNSET,
  writeUnchecked,
} from "../graph/mod.ts";
import { isQueryTable, restoreRows } from "../query/internal.ts";

type Rows = Map<unknown, unknown>;

/**
 * Returns the rows that the server has sent of a query or a mutation, with `rows` merged in. If
 * none of them is new, returns `fact.sent` itself. Rows from storage or the page's own loads are
 * not included.
 */
export function sentWithRows(fact: Fact, rows: unknown): unknown {
  const before = fact.sent === UNSET ? [] : [...fact.sent as Rows];
  const byId = new Map(before.map(([key, row]) => [idOf(key), row]));
  const newRows = [...rows as Rows].filter(([key, row]) => !sameValue(byId.get(idOf(key)), row));
  if (newRows.length === 0) return fact.sent;
  const replaced = new Set(newRows.map(([key]) => idOf(key)));
  const isKept = (key: unknown) =>
    !replaced.has(idOf(key)) && (!isQueryTable(fact) || fact.find(key));
  return new Map([...before.filter(([key]) => isKept(key)), ...newRows]);
}

/**
 * Merges data from outside. With `isEarly` (before `start()`), the data counts as sent by the
 * server.
 */
export function receive(runtime: Runtime, values: object, isEarly: boolean): void {
  const pairs = checkFacts(runtime, admitFacts(runtime, values));
  for (const [fact, value] of pairs) checkWrite(fact, value);
  batchAsApp(() => {
    for (const [fact, value] of pairs) {
      if (isQueryTable(fact)) restoreRows(fact, value, isEarly);
      else writeUnchecked(fact, value);
    }
    if (!isEarly) return;
    for (const [fact, value] of pairs) {
      fact.sent = fact.isOutsideHistory ? sentWithRows(fact, value) : settledValue(fact);
    }
  });
}
