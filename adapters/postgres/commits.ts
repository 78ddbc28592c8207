import type { BatchKind } from "./batcher.ts";
import { type HexKey, keyArray, numberArray, textArray } from "./parameters.ts";
import type { Table } from "./set_up.ts";

/** The most keys in one statement. Each takes a lock, and the server's table of locks is small. */
const MAX_KEYS = 128;
const MAX_BYTES = 2 ** 20;
/** The most values that are parameters of their own. Each count makes another statement. */
const MAX_SEPARATE_VALUES = 40;
const SAFE_KEY_BYTES = 2048;

/** One atomic operation. */
export interface Operation {
  /** An empty stamp is for a key that has no row. */
  checks: { key: HexKey; stamp: string }[];
  /** A `life` of 0 is for ever. */
  sets: { key: HexKey; value: Uint8Array; life: number }[];
  deletes: HexKey[];
}

interface CommitRow {
  number: number;
  stamp: string | null;
}

/**
 * Makes operations one after another, in one transaction. Each result is the operation's new stamp,
 * or `null` if its checks did not hold, which does not affect the others.
 */
export function commitsOf(table: Table): BatchKind<Operation, CommitRow, string | null> {
  const forMany = statementForMany(table);
  return {
    shareOf,
    statementFor(operations) {
      const checks = operations.flatMap(({ checks }) => checks);
      const sets = operations.flatMap(({ sets }) => sets);
      const values = [
        keyArray(checks.map(({ key }) => key)),
        textArray(checks.map(({ stamp }) => stamp)),
        keyArray(sets.map(({ key }) => key)),
        numberArray(sets.map(({ life }) => life)),
        keyArray(operations.flatMap(({ deletes }) => deletes)),
      ];
      if (operations.length === 1 && sets.length <= MAX_SEPARATE_VALUES) {
        return [statementForOne(table, sets.length), [
          ...values,
          ...sets.map(({ value }) => value),
        ]];
      }
      const contents = new Uint8Array(sizeOf(sets));
      const offsets = runningTotals(sets.map(({ value }) => value.length));
      sets.forEach(({ value }, n) => contents.set(value, offsets[n]));
      const boundsOf = (list: keyof Operation) =>
        numberArray(runningTotals(operations.map((operation) => operation[list].length)));
      const bounds = [boundsOf("checks"), boundsOf("sets"), boundsOf("deletes")];
      return [forMany, [...values, contents, numberArray(offsets), ...bounds]];
    },
    resultsOf(rows) {
      const stamps: (string | null)[] = [];
      for (const { number, stamp } of rows) stamps[number - 1] = stamp;
      return stamps;
    },
  };
}

/**
 * Makes the commit synchronous, and sets the `search_path` that a function made by an earlier release
 * depends on. Both last only until the transaction ends. They are in a subquery, which runs first.
 */
function settingsFor({ schema }: Table): string {
  return `set_config('search_path', ${schema}, true),
    CASE WHEN current_setting('synchronous_commit') <> 'remote_apply'
      THEN set_config('synchronous_commit', 'on', true) END`;
}

/** The server plans each statement afresh, so one operation has a simpler one than several. */
function statementForOne(table: Table, setCount: number): string {
  const contents = Array.from({ length: setCount }, (_, n) => `$${n + 6}::bytea`);
  return `SELECT 1 AS number, ${table.commitFunction}(
      $1::text::bytea[], $2::text::text[], $3::text::bytea[], ARRAY[${contents}]::bytea[],
      $4::text::float8[], $5::text::bytea[]
    )::text AS stamp
    FROM (SELECT ${settingsFor(table)}) AS settings`;
}

/**
 * Calls the table's function for each operation, with its slice of each list. It first takes the
 * locks of all the operations, in the order that the function uses, so that it cannot deadlock.
 */
function statementForMany(table: Table): string {
  const slice = (list: string, bounds: string) => `${list}[${bounds}[n] + 1 : ${bounds}[n + 1]]`;
  return `SELECT n AS number, ${table.commitFunction}(
      ${slice("checked", "checks")}, ${slice("stamps", "checks")}, ${slice("written", "sets")},
      ARRAY(SELECT substr($6::bytea, offsets[i] + 1, offsets[i + 1] - offsets[i])
        FROM generate_series(sets[n] + 1, sets[n + 1]) AS i),
      ${slice("lives", "sets")}, ${slice("deleted", "deletes")}
    )::text AS stamp
    FROM (
      SELECT $1::text::bytea[] AS checked, $2::text::text[] AS stamps, $3::text::bytea[] AS written,
        $4::text::float8[] AS lives, $5::text::bytea[] AS deleted, $7::text::int[] AS offsets,
        $8::text::int[] AS checks, $9::text::int[] AS sets, $10::text::int[] AS deletes,
        count(pg_advisory_xact_lock(hash)), ${settingsFor(table)}
      FROM (
        SELECT hashtextextended(encode(part, 'hex'), hashtext(${table.lockSeed})) AS hash
        FROM unnest($1::text::bytea[] || $3::text::bytea[] || $5::text::bytea[]) AS part
        ORDER BY hash
      ) AS hashes
    ) AS given, generate_series(1, cardinality(checks) - 1) AS n`;
}

function shareOf({ checks, sets, deletes }: Operation): number {
  // The server may refuse a key that is too long for its index, which must fail no other operation.
  if (sets.some(({ key }) => key.length > 2 * SAFE_KEY_BYTES)) return Infinity;
  return Math.max(
    (checks.length + sets.length + deletes.length) / MAX_KEYS,
    sizeOf(sets) / MAX_BYTES,
  );
}

function sizeOf(sets: Operation["sets"]): number {
  return sets.reduce((size, { value }) => size + value.length, 0);
}

/** 0, and then the sum so far after each number. */
function runningTotals(numbers: number[]): number[] {
  const totals = [0];
  for (const number of numbers) totals.push(totals.at(-1)! + number);
  return totals;
}
