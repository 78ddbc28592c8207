import type { CustomTypes } from "../../codec/mod.ts";
import { valueKey } from "../../graph/mod.ts";
import { senderOf, type Table } from "../../query/internal.ts";
import { valueOf } from "./record.ts";
import { ROW_PREFIX, type RowContents } from "./row.ts";
import type { SavedData } from "./saved_data.ts";

/** A row on its way from storage into a table. */
export interface Arrival extends RowContents {
  table: Table;
  /** Whether it is a call that another tab is to send. */
  isForeign?: boolean;
  /** Whether storage has yet to get it as a row. */
  isUnsaved?: boolean;
}

/** Throws unless a table can take that row. */
export function checkRow(table: Table, key: unknown, value: unknown): void {
  const problem = table.fits([[key, value]]);
  if (problem !== undefined) throw new Error(problem);
}

/**
 * Takes out of the record the rows of a table that stand there as one Map, as they do in format 1
 * and after `migrate`.
 */
export function splitLine(saved: SavedData, table: Table, types: CustomTypes): Arrival[] {
  const { lines, version } = saved.record;
  const line = lines.get(table.key);
  const arrivals: Arrival[] = [];
  if (!line) return arrivals;
  const add = (key: unknown, value: unknown) => {
    // A tab of the older release writes its calls back after they have been given rows.
    if (senderOf(table) && saved.rows.has(`${ROW_PREFIX}${table.key}[${valueKey(key)}]`)) return;
    try {
      checkRow(table, key, value);
      arrivals.push({ table, key, value, isUnsaved: true });
    } catch (error) {
      saved.asides.addFact(table.key, line, version, error, true);
    }
  };
  try {
    for (const [key, value] of valueOf(line, types) as Map<unknown, unknown>) add(key, value);
  } catch (error) {
    saved.asides.addFact(table.key, line, version, error);
  }
  lines.delete(table.key);
  saved.splitLines.set(table.key, line);
  saved.isOutdated = true;
  return arrivals;
}
