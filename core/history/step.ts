import type { HistorySnapshot } from "../contract/mod.ts";
import {
  backfills,
  changedRecords,
  recordsOf,
  type Snapshot,
  toRecord,
  undoCount,
} from "../graph/mod.ts";

/** One entry of a history: what users see of it, and the facts that it restores. */
export interface Step {
  readonly snapshot: HistorySnapshot;
  readonly state: Snapshot;
}

/** Makes an entry. Its facts are listed on demand, which keeps it as small as its change. */
export function createStep(id: number, timestamp: number, trigger: string, state: Snapshot): Step {
  let facts: Record<string, unknown> | undefined;
  let listedAt: number | undefined;
  const snapshot = {
    id,
    timestamp,
    trigger,
    get facts() {
      // An undone write or a loaded row changes what an old step holds.
      const revision = undoCount + backfills.count;
      if (!facts || listedAt !== revision) facts = toRecord(recordsOf(state));
      listedAt = revision;
      return facts;
    },
  };
  return { snapshot, state };
}

/** Whether the facts that two snapshots both have are the same in them. */
export function isSameState(before: Snapshot, after: Snapshot): boolean {
  for (const [record, old] of changedRecords(before, after)) {
    if (!old) continue;
    if (old.key !== record.key || !(record.equals?.(old) ?? Object.is(old.value, record.value))) {
      return false;
    }
  }
  return true;
}
