import { type Fact, type RecordMaker, SnapshotStore } from "../graph/mod.ts";
import type { Runtime } from "../store/mod.ts";

/** Creates a `SnapshotStore` for the facts that `isChosen` accepts, including those added later. */
export function openSnapshotStore(
  runtime: Runtime,
  makeRecord: RecordMaker,
  isChosen: (fact: Fact) => boolean,
): SnapshotStore {
  const snapshotStore = new SnapshotStore(makeRecord);
  const follow = (fact: Fact) => {
    if (isChosen(fact)) snapshotStore.follow(fact);
  };
  runtime.facts.forEach(follow);
  runtime.taps.push(snapshotStore.tap);
  runtime.extensions.push({
    onFactAdded: follow,
    onModuleRemoved: ({ factsByName }) => factsByName.forEach((fact) => snapshotStore.forget(fact)),
  });
  return snapshotStore;
}
