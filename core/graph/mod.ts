/**
 * Signals, facts, batches and the undo journal.
 *
 * @module
 */
export { changeLog, type FactChange, listenToChanges } from "./change_log.ts";
export { ChurnMap } from "./churn_map.ts";
export { copyOf } from "./copy.ts";
export {
  ACCESS,
  type Access,
  type Check,
  Fact,
  factsAmong,
  type FactSetup,
  type Installer,
  type Tap,
  UNSET,
  visible,
  type Write,
} from "./fact.ts";
export { catchRejection, guard, isThenable } from "./guard.ts";
export { hashOf } from "./hash.ts";
export {
  deepestHidden,
  type Entry,
  factsWrittenIn,
  FINAL,
  type Hidden,
  Journal,
  recording,
  setRecordingJournal,
  settledValue,
  undoCount,
} from "./journal.ts";
export { KEYED, type Keyed, type Member, wholeOf } from "./keyed.ts";
export { batch, endBatch, flush, listen, startBatch } from "./listener.ts";
export { LongJournal } from "./long_journal.ts";
export { LOOP_LIMIT, loopError, type Suspect, suspectOf, suspectsOf } from "./loop_suspects.ts";
export {
  change,
  computed,
  computing,
  depsOf,
  forEachSource,
  invalidate,
  isStale,
  Node,
  peek,
  read,
  reader,
  release,
  skip,
  source,
  sourcesOf,
  suspend,
  track,
  untracked,
  watcher,
} from "./node.ts";
export { checkKey, copyOfKey, hashOfId, idOf, keyProblem, mix } from "./row_key.ts";
export {
  backfills,
  changedRecords,
  type FactRecord,
  recordIn,
  type RecordMaker,
  recordsOf,
  type Restore,
  type RowRecorder,
  type Snapshot,
  SnapshotStore,
  storedRecord,
  toRecord,
} from "./snapshot_store.ts";
export { isObject, isPlain, keepIfSame, sameValue, valueKey } from "./value_key.ts";
export { atomically, batchAsApp, checkWrite, invalidFact, write, writeUnchecked } from "./write.ts";
export {
  actAs,
  asReaction,
  countReaction,
  isReviewDue,
  reactions,
  review,
  setReviewer,
  type WriteOwner,
  type Writer,
  writer,
} from "./writer.ts";
