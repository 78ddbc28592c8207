/**
 * A stored row: one answer of a query, or one call of a mutation. Its format is permanent:
 *
 * ```json
 * { "$setpoint": 2, "fact": "add", "generation": 0, "key": "4979…", "owner": "k3x9…",
 *   "value": { "input": "b", "order": 1000000 }, "version": 0 }
 * ```
 *
 * Only a call has an `owner`, whose lock its sender holds. A call with no `value` has been dismissed in
 * another tab, and waits for its owner to remove it.
 *
 * @module
 */
import { checkFormat, type Line, parseJson } from "./record.ts";

/** The format of rows. In format 1, all of a fact's rows were one Map in the record. */
export const ROW_FORMAT = 2;

/** What the name of each row starts with. The fact's key follows, and the row's in brackets. */
export const ROW_PREFIX = "$row:";

export function isRowName(name: string): boolean {
  return name.startsWith(ROW_PREFIX);
}

/** What can be told of a stored row without decoding it. */
export interface StoredRow {
  readonly line: Line;
  /** Empty if the text cannot be read. */
  readonly fact: string;
  readonly version: number;
  /** When its fact had last been reset, as far as the tab that wrote it knew. */
  readonly generation: number;
  readonly owner?: string;
  readonly hasValue?: boolean;
  /** Only an answer has this. */
  readonly updatedAt?: number;
}

/** Rows by name. `undefined` removes one. */
export type RowChanges = Map<string, StoredRow | undefined>;

/** What a row's line decodes to. */
export interface RowContents {
  key: unknown;
  value: unknown;
}

/** Reads a row's text. Throws if it is not a row's. */
export function parseRow(line: Line): StoredRow {
  const { $setpoint: format, fact, version, generation, owner, value } = Object(parseJson(line));
  checkFormat(format, ROW_FORMAT);
  if (format !== ROW_FORMAT || typeof fact !== "string" || !(version >= 0 && generation >= 0)) {
    throw new Error("it is malformed");
  }
  return { line, fact, version, generation, owner, hasValue: !!value, updatedAt: value?.updatedAt };
}
