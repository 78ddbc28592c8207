import { UNSET } from "../../graph/mod.ts";
import { writeInParts } from "./eviction.ts";
import type { Parts } from "./parts.ts";
import type { Fields, StoredRecord } from "./record.ts";
import { isRowName } from "./row.ts";
import type { SavedData } from "./saved_data.ts";
import type { Steps } from "./steps.ts";

/** Whether storage has what it should not, even if nothing changes in the store. */
export function needsCleaning(saved: SavedData): boolean {
  return saved.isOutdated || saved.voidKeys.size > 0;
}

/** Whether a save would have anything to do. */
export function hasChanges(parts: Parts): boolean {
  const { saved, facts, rows } = parts;
  facts.collect();
  const due = [facts.unsaved, rows.unsaved, rows.endsToTell, saved.asides.due];
  return needsCleaning(saved) || due.some(({ size }) => size > 0) || saved.dueResets.length > 0 ||
    keysToStore(parts) !== saved.record.keys;
}

/** Saves, and tells other tabs. `onFailure` hears of each part that fails while the rest goes on. */
export function* writeChanges(
  parts: Parts,
  onFailure: (error: unknown, row?: string) => void,
): Steps {
  const { settings, reporter, storage, saved, facts, rows, tabs } = parts;
  yield* saved.asides.write(saved.record.lines);
  // A stored line that could not be copied aside is the only copy of its value.
  const uncopied = [...saved.asides.due.values()].map(({ fact }) => fact);
  const changes = [...facts.unsaved].filter(([key]) => !uncopied.includes(key));
  const keys = keysToStore(parts);
  const rowChanges = rows.takeChanges();
  const ends = rows.takeEnds();
  const isRecordDue = changes.length > 0 || saved.isOutdated || keys !== saved.record.keys ||
    rowChanges.size > 0 && saved.record.lines.size === 0;
  const edit = !isRecordDue ? undefined : (record: StoredRecord) => {
    facts.writeInto(record, changes);
    record.keys = keys;
  };
  const values = settings.onSave && valuesToSave(parts);
  let hasStoredFacts = true;
  try {
    if (edit || rowChanges.size > 0) yield* saved.write(rowChanges, edit);
  } catch (error) {
    if (!storage.canList && rowChanges.size + saved.rows.size === 0) throw error;
    hasStoredFacts = yield* writeInParts(saved, rowChanges, edit, onFailure);
  } finally {
    rows.giveBack(rowChanges);
  }
  for (const [key, change] of hasStoredFacts ? changes : []) {
    change.kept.line = change.line;
    if (facts.unsaved.get(key) === change) facts.unsaved.delete(key);
  }
  yield* saved.removeVoid();

  const written = [...saved.written];
  saved.written.clear();
  if (written.length + ends.length > 0) tabs.announce({ rows: written.filter(isRowName), ends });
  if (written.length > 0 && values) reporter.call(() => settings.onSave!(values));
}

function keysToStore({ saved, facts, runKeys }: Parts): unknown {
  const { keys } = saved.record;
  return runKeys ? runKeys.toStore(keys, facts.unsaved) : keys;
}

/** The included facts, as they are being saved. */
function valuesToSave({ facts, rows }: Parts): Fields {
  return Object.fromEntries([
    ...[...facts.followed].map(([{ key }, { value }]) => [key, value]),
    ...[...rows.tables].map(([key, { stored }]) => [key, stored]),
  ].filter(([, value]) => value !== UNSET));
}
