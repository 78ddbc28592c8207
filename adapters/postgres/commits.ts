import type { BatchKind } from "./batcher.ts";
import { type HexKey, keyArray, numberArray, textArray } from "./parameters.ts";
import type { Table } from "./set_up.ts";

/** The most keys in one statement. Each takes a lock, and the server's table of locks is small. */
const MAX_KEYS = 128;
const MAX_BYTES = 2 ** 20;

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
  const text = statementFor(table);
  return {
    shareOf: ({ checks, sets, deletes }) =>
      Math.max((checks.length + sets.length + deletes.length) / MAX_KEYS, sizeOf(sets) / MAX_BYTES),
    statementFor(operations) {
      const checks = operations.flatMap(({ checks }) => checks);
      const sets = operations.flatMap(({ sets }) => sets);
      const contents = new Uint8Array(sizeOf(sets));
      const offsets = runningTotals(sets.map(({ value }) => value.length));
      sets.forEach(({ value }, n) => contents.set(value, offsets[n]));
      const boundsOf = (list: keyof Operation) =>
        numberArray(runningTotals(operations.map((operation) => operation[list].length)));
      return [text, [
        keyArray(checks.map(({ key }) => key)),
        textArray(checks.map(({ stamp }) => stamp)),
        keyArray(sets.map(({ key }) => key)),
        numberArray(sets.map(({ life }) => life)),
        keyArray(operations.flatMap(({ deletes }) => deletes)),
        contents,
        numberArray(offsets),
        boundsOf("checks"),
        boundsOf("sets"),
        boundsOf("deletes"),
      ]];
    },
    resultsOf(rows) {
      const stamps: (string | null)[] = [];
      for (const { number, stamp } of rows) stamps[number - 1] = stamp;
      return stamps;
    },
  };
}

/**
 * Calls the table's function for each operation, with its slice of each list.
 *
 * The subquery runs first. It takes the locks of all the operations in the one order that the
 * function uses, so that two statements cannot deadlock. It also makes the commit synchronous, and
 * sets the `search_path` that a function made by an earlier release depends on. Both settings last
 * only until the transaction ends.
 */
function statementFor({ commitFunction, schema, lockSeed }: Table): string {
  const slice = (list: string, bounds: string) =>
    `(${list})[(${bounds})[n] + 1 : (${bounds})[n + 1]]`;
  const [checked, stamps, written, lives, deleted] = ["bytea", "text", "bytea", "float8", "bytea"]
    .map((type, n) => `$${n + 1}::text::${type}[]`);
  const [offsets, checkBounds, setBounds, deleteBounds] = [7, 8, 9, 10].map((n) =>
    `$${n}::text::int[]`
  );
  return `SELECT n AS number, ${commitFunction}(
      ${slice(checked, checkBounds)},
      ${slice(stamps, checkBounds)},
      ${slice(written, setBounds)},
      ARRAY(
        SELECT substr($6::bytea, (${offsets})[i] + 1, (${offsets})[i + 1] - (${offsets})[i])
        FROM generate_series((${setBounds})[n] + 1, (${setBounds})[n + 1]) AS i
      ),
      ${slice(lives, setBounds)},
      ${slice(deleted, deleteBounds)}
    )::text AS stamp
    FROM (
      SELECT
        count(pg_advisory_xact_lock(hash)),
        set_config('search_path', ${schema}, true),
        CASE WHEN current_setting('synchronous_commit') <> 'remote_apply'
          THEN set_config('synchronous_commit', 'on', true) END,
        generate_series(1, cardinality(${checkBounds}) - 1) AS n
      FROM (
        SELECT hashtextextended(encode(part, 'hex'), hashtext(${lockSeed})) AS hash
        FROM unnest(${checked} || ${written} || ${deleted}) AS part ORDER BY hash
      ) AS hashes
    ) AS prepared`;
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
