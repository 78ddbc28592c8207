import type { System } from "../contract/mod.ts";
import { observe, type Source } from "./source.ts";
import type { AnySystem, TimeTravelState } from "./types.ts";

/** A source for the state and controls of `history`, or else of `debug`. `null` if both are off. */
export function timeTravelSource(system: AnySystem): Source<TimeTravelState | null> {
  return observe(system ?? {}, "time travel", (from) => {
    const live = (system as Partial<System>).history ?? (system as Partial<System>).debug;
    if (!live) return null;
    // No history comes with a page.
    const debug = from === system ? live : { ...live, snapshots: [], currentIndex: -1 };
    const { snapshots, export: exportSession, import: importSession, ...rest } = debug;
    return {
      ...rest,
      exportSession,
      importSession,
      canUndo: rest.currentIndex > 0,
      canRedo: rest.currentIndex < snapshots.length - 1,
      totalSnapshots: snapshots.length,
      // Reading `facts` would build them, for every snapshot.
      snapshots: snapshots.map(({ id, timestamp, trigger }) => ({ id, timestamp, trigger })),
      getSnapshotFacts: (id) => debug.snapshots.find((each) => each.id === id)?.facts ?? null,
      undo: () => debug.goBack(),
      redo: () => debug.goForward(),
    };
  });
}
