/**
 * Saving to a storage that may be full. Storages have no common error for that, so any failed write
 * is taken for one.
 *
 * @module
 */
import type { RowChanges, StoredRow } from "./row.ts";
import type { Edit, SavedData } from "./saved_data.ts";
import type { Steps } from "./steps.ts";

type NamedRow = [name: string, row: StoredRow | undefined];

/**
 * Stores the parts of a save that failed one at a time, so that one which does not fit spoils no
 * other: removals, facts, calls, and last the responses. `onFailure` hears of each part that still
 * fails. Gives whether the facts were stored.
 */
export function* writeInParts(
  saved: SavedData,
  changes: RowChanges,
  edit: Edit | undefined,
  onFailure: (error: unknown, row?: string) => void,
): Steps<boolean> {
  yield* saved.removeVoid();
  const removals = [...changes].filter(([, row]) => !row);
  if (removals.length > 0) yield* writeEvicting(saved, removals, onFailure);
  const hasStoredFacts = yield* writeEvicting(saved, [], onFailure, edit);
  for (const [name, row] of oldestFirst(changes)) {
    if (row) yield* writeEvicting(saved, [[name, row]], (error) => onFailure(error, name));
  }
  return hasStoredFacts;
}

/** Calls have no time, and so come before all responses. */
function oldestFirst(rows: Iterable<NamedRow>): NamedRow[] {
  return [...rows].sort(([, a], [, b]) => (a?.updatedAt ?? 0) - (b?.updatedAt ?? 0));
}

/** Removes more and more of the oldest responses until a write works, or else puts them all back. */
function* writeEvicting(
  saved: SavedData,
  rows: NamedRow[],
  onFailure: (error: unknown) => void,
  edit?: Edit,
): Steps<boolean> {
  const changes = new Map(rows);
  const evicted: NamedRow[] = [];
  let lastNews: string | undefined;
  while (true) {
    try {
      yield* saved.write(new Map([...evicted.map(removalOf), ...rows]), edit);
      return true;
    } catch (error) {
      // Another tab may have filled the room meanwhile.
      const news = String(yield* saved.relistRows());
      yield* saved.removeVoid();
      const responses = oldestFirst(saved.rows)
        .filter(([name, row]) => row!.updatedAt !== undefined && !changes.has(name));
      // While that tab is at work, what was in the way may have gone by now.
      if (responses.length === 0 && news === lastNews) {
        onFailure(error);
        if (evicted.length > 0) yield* saved.write(new Map(evicted));
        return false;
      }
      lastNews = responses.length === 0 ? news : undefined;
      for (const response of responses.slice(0, evicted.length + 1)) {
        changes.set(...response);
        evicted.push(response);
      }
    }
  }
}

function removalOf([name]: NamedRow): NamedRow {
  return [name, undefined];
}
