import { Fact, isObject, UNSET } from "../graph/mod.ts";
import type { Runtime } from "./runtime.ts";

type Rows = Map<unknown, unknown>;

/** The `name` of every query and mutation that the program has defined. */
export const standaloneNames: Set<string | undefined> = /* @__PURE__ */ new Set();

/** Holds the stored rows of a standalone query or mutation, until that is first used. */
class WaitingRows extends Fact {
  override readonly isOutsideHistory = true;

  override assign(rows: unknown): void {
    if (this.stored === UNSET || rows === UNSET) return super.assign(rows);
    super.assign(new Map([...this.stored as Rows, ...rows as Rows]));
  }
}

/** Whether a fact only holds rows for a query or a mutation that is not in use yet. */
export function isWaitingRows(fact: Fact): boolean {
  return fact instanceof WaitingRows;
}

/** The fields that a stored entry or call may have. */
const ROW_FIELD = /^(data|updatedAt|isStale|cursor|error|input|order|isInDoubt)$/;

/** Validates rows that are to wait. A collection stored under a misspelt name must fail this. */
function checkRows(rows: unknown): string | undefined {
  const isRow = (row: unknown) =>
    isObject(row) && Object.keys(row).every((field) => ROW_FIELD.test(field));
  return rows instanceof Map && [...rows.values()].every(isRow)
    ? undefined
    : "expected stored rows";
}

/**
 * Returns the fact to write a value from outside to. Rows under an unknown key get a `WaitingRows`.
 */
export function factFor(runtime: Runtime, key: string, value: unknown): Fact | undefined {
  const { facts } = runtime;
  const areUnclaimedRows = !facts.has(key) && checkRows(value) === undefined;
  if (areUnclaimedRows && !runtime.locate(key)[0]?.namespace) {
    const index = runtime.factCount++;
    facts.set(key, new WaitingRows(key, index, checkRows, undefined, []));
  }
  return facts.get(key);
}
