/**
 * `withSnapshots`, and the functions that work on snapshots.
 *
 * @module
 */
export { diffSnapshots, type SnapshotChange, type SnapshotDiff } from "./diff.ts";
export { isSnapshotExpired, validateSnapshot } from "./distributable.ts";
export { receive, sentWithRows } from "./sent.ts";
export {
  checkDistributable,
  checkSnapshot,
  parseSnapshot,
  serializeSnapshot,
  type SnapshotTextOptions,
} from "./serialize.ts";
export { isSignedSnapshot, signSnapshot, verifySnapshotSignature } from "./signature.ts";
export { withSnapshots } from "./with_snapshots.ts";
