import { Fact, isObject, UNSET } from "../graph/mod.ts";
import type { Runtime } from "./runtime.ts";

/** Keeps the rows that have arrived for the name of a query or a mutation, until its first use. */
class WaitingRows extends Fact {
  override readonly isOutsideHistory = true;

  override assign(rows: unknown): void {
    const lists = [this.stored, rows] as Map<unknown, unknown>[];
    super.assign(lists.includes(UNSET as never) ? rows : new Map([...lists[0], ...lists[1]]));
  }
}

/** The fields that a stored entry or call may have. */
const ROW_FIELD = /^(data|updatedAt|isStale|cursor|error|input|order|isInDoubt)$/;

/** The check of rows that wait. A collection under a wrong name must not pass it. */
function checkRows(rows: unknown): string | undefined {
  const isRow = (row: unknown) =>
    isObject(row) && Object.keys(row).every((it) => ROW_FIELD.test(it));
  return rows instanceof Map && [...rows.values()].every(isRow)
    ? undefined
    : "expected stored rows";
}

/** The fact that takes a value from outside. Stored rows under a key that no module has wait in one. */
export function factFor(runtime: Runtime, key: string, value: unknown): Fact | undefined {
  const { facts } = runtime;
  if (!facts.has(key) && !checkRows(value) && !runtime.locate(key)[0]?.namespace) {
    facts.set(key, new WaitingRows(key, runtime.factCount++, checkRows, undefined, []));
  }
  return facts.get(key);
}
