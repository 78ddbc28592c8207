import type { HistorySnapshot } from "../contract/mod.ts";
import { amendments, type Edition, linesOf, newLines, toRecord, undoCount } from "../graph/mod.ts";

/** One entry of a history: what users see of it, and the facts that it restores. */
export interface Moment {
  readonly snapshot: HistorySnapshot;
  readonly edition: Edition;
}

/** Makes an entry. Its facts are listed on demand, which keeps it as small as its change. */
export function momentOf(id: number, timestamp: number, trigger: string, edition: Edition): Moment {
  let facts: Record<string, unknown> | undefined;
  let listedAt: number | undefined;
  const snapshot = {
    id,
    timestamp,
    trigger,
    get facts() {
      if (listedAt !== (listedAt = undoCount + amendments.count)) facts = undefined;
      return facts ??= toRecord(linesOf(edition));
    },
  };
  return { snapshot, edition };
}

/** Whether the facts that two editions both have are the same in them. */
export function isSameState(before: Edition, after: Edition): boolean {
  for (const [line, old] of newLines(before, after)) {
    if (!old) continue;
    if (old.key !== line.key || !(line.equals?.(old) ?? Object.is(old.value, line.value))) {
      return false;
    }
  }
  return true;
}
