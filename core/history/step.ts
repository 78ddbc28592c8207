import type { HistorySnapshot } from "../contract/mod.ts";
import {
  backfills,
  changedRecords,
  recordsOf,
  type Snapshot,
  toRecord,
  undoCount,
} from "../graph/mod.ts";

/** One step of a history: the `snapshot` that users see, and the `state` that is restored. */
export interface Step {
  readonly snapshot: HistorySnapshot;
  readonly state: Snapshot;
}

/**
 * Creates a step. `snapshot.facts` is built on demand, so a step costs only as much as its change.
 */
export function createStep(id: number, timestamp: number, trigger: string, state: Snapshot): Step {
  let facts: Record<string, unknown> | undefined;
  let cachedRevision: number | undefined;
  const snapshot = {
    id,
    timestamp,
    trigger,
    get facts() {
      // An undone write or a loaded row changes what an old step holds.
      const revision = undoCount + backfills.count;
      if (!facts || cachedRevision !== revision) facts = toRecord(recordsOf(state));
      cachedRevision = revision;
      return facts;
    },
  };
  return { snapshot, state };
}

/** Whether two snapshots agree on every fact that they both have. */
export function isSameState(before: Snapshot, after: Snapshot): boolean {
  for (const [record, old] of changedRecords(before, after)) {
    if (!old) continue;
    if (old.key !== record.key || !(record.equals?.(old) ?? Object.is(old.value, record.value))) {
      return false;
    }
  }
  return true;
}
