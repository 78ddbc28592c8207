import type { System } from "../contract/mod.ts";
import { checkFeature } from "./features.ts";
import { observeStore } from "./server_copy.ts";
import type { Source } from "./source.ts";
import type { TimeTravelState, WithHistory } from "./types.ts";

/** A source for the state and controls of `history`, or else of `debug`. `null` if both are off. */
export function timeTravelSource(store: WithHistory): Source<TimeTravelState | null> {
  checkFeature(store, "withHistory", "useTimeTravel()");
  return observeStore(store, "time travel", (from) => {
    const live = (store as Partial<System>).history ?? (store as Partial<System>).debug;
    if (!live) return null;
    // No history comes with a page.
    const debug = from === store ? live : { ...live, snapshots: [], currentIndex: -1 };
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
