import type { BatchKind } from "./batcher.ts";
import { type HexKey, keyArray, numberArray } from "./parameters.ts";
import type { Table } from "./set_up.ts";

/** The most keys and ranges in one statement. */
const MAX_READS = 200;

/** Some keys, or the first rows from `start` up to, but without, `end`. */
export type Read = { keys: HexKey[] } | RangeRead;
type RangeRead = { start: HexKey; end: HexKey; limit: number };

export interface StoredRow {
  /** The number of its range, from 1, or 0 if it was asked for by key. */
  range: number;
  hex: HexKey;
  key: Uint8Array;
  value: Uint8Array;
  stamp: string;
}

/** The result of a read of keys has `undefined` for each key that has no row. */
export function readsOf({ name }: Table): BatchKind<Read, StoredRow, (StoredRow | undefined)[]> {
  const columns = "encode(key, 'hex') AS hex, key, value, stamp::text";
  const byKey = `SELECT 0 AS range, ${columns} FROM ${name} WHERE key = ANY ($1::text::bytea[])`;
  // The server plans each statement afresh, so one range has a simpler one than several.
  const byKeyAndOneRange = `${byKey} UNION ALL (SELECT 1, ${columns} FROM ${name}
    WHERE key >= decode($2::text, 'hex') AND key < decode($3::text, 'hex')
    ORDER BY key LIMIT $4::text::int)`;
  const byKeyAndRange = `${byKey} UNION ALL
    SELECT number::int, ${columns}
    FROM ROWS FROM (unnest($2::text::bytea[]), unnest($3::text::bytea[]), unnest($4::text::int[]))
      WITH ORDINALITY AS ranges (low, high, size, number),
      LATERAL (SELECT * FROM ${name} WHERE key >= low AND key < high ORDER BY key LIMIT size) AS page`;

  return {
    shareOf: (read) => (isRange(read) ? 1 : read.keys.length) / MAX_READS,
    statementFor(reads) {
      const keys = keyArray(reads.flatMap((read) => isRange(read) ? [] : read.keys));
      const ranges = reads.filter(isRange);
      if (ranges.length === 0) return [byKey, [keys]];
      const [{ start, end, limit }] = ranges;
      if (ranges.length === 1) return [byKeyAndOneRange, [keys, start, end, `${limit}`]];
      return [byKeyAndRange, [
        keys,
        keyArray(ranges.map(({ start }) => start)),
        keyArray(ranges.map(({ end }) => end)),
        numberArray(ranges.map(({ limit }) => limit)),
      ]];
    },
    resultsOf(rows, reads) {
      const byHex = new Map<HexKey, StoredRow>();
      const pages = reads.filter(isRange).map((): StoredRow[] => []);
      for (const row of rows) {
        if (Number(row.range) === 0) byHex.set(row.hex, row);
        else pages[Number(row.range) - 1].push(row);
      }
      // The statement has no ORDER BY of its own, which would sort the values too.
      for (const page of pages) page.sort((a, b) => a.hex < b.hex ? -1 : 1);
      return reads.map((read) =>
        isRange(read) ? pages.shift()! : read.keys.map((key) => byHex.get(key))
      );
    },
  };
}

function isRange(read: Read): read is RangeRead {
  return "start" in read;
}
