/**
 * Saving to a storage that may be full. Storages have no common error for that, so any failed write
 * is taken for one.
 *
 * @module
 */
import type { StoredRecord } from "./record.ts";
import type { RowChanges, StoredRow } from "./row.ts";
import type { SavedData } from "./saved_data.ts";
import type { Steps } from "./steps.ts";

type NamedRow = [name: string, row: StoredRow | undefined];

/**
 * Stores the parts of a save that failed one at a time, so that one which does not fit spoils no
 * other: removals, facts, calls, and last the answers. `onFailure` hears of each that still fails.
 */
export function* writeInParts(
  saved: SavedData,
  record: StoredRecord,
  changes: RowChanges,
  onFailure: (error: unknown, row?: string) => void,
): Steps {
  yield* saved.removeVoid();
  // Other tabs' answers take room too, and some of the changes may have landed.
  saved.shouldList = true;
  for (const name of changes.keys()) saved.rowsToRead.add(name);
  yield* saved.readRows();

  const removals = [...changes].filter(([, row]) => !row);
  if (removals.length > 0) yield* writeEvicting(saved, saved.record, removals, onFailure);
  yield* writeEvicting(saved, record, [], onFailure);
  for (const [name, row] of oldestFirst(changes)) {
    if (!row || saved.rows.get(name)?.line === row.line) continue;
    yield* writeEvicting(saved, saved.record, [[name, row]], (error) => onFailure(error, name));
  }
}

/** Calls have no time, and so come before all answers. */
function oldestFirst(rows: Iterable<NamedRow>): NamedRow[] {
  return [...rows].sort(([, a], [, b]) => (a?.updatedAt ?? 0) - (b?.updatedAt ?? 0));
}

/** Removes more and more of the oldest answers until a write works, or else puts them all back. */
function* writeEvicting(
  saved: SavedData,
  record: StoredRecord,
  rows: NamedRow[],
  onFailure: (error: unknown) => void,
): Steps {
  let answers: NamedRow[] | undefined;
  for (let count = 0;; count = 2 * count + 1) {
    const evicted = (answers ?? []).slice(0, count).map(([name]): NamedRow => [name, undefined]);
    try {
      yield* saved.write(record, new Map([...evicted, ...rows]));
      return;
    } catch (error) {
      answers ??= oldestFirst(saved.rows).filter(([name, row]) =>
        row!.updatedAt !== undefined && name !== rows[0]?.[0]
      );
      if (count < answers.length) continue;
      onFailure(error);
      if (count > 0) yield* saved.write(saved.record, new Map(answers));
      return;
    }
  }
}
