export { diffSnapshots, type SnapshotChange, type SnapshotDiff } from "./diff.ts";
export { isSnapshotExpired, validateSnapshot } from "./distributable.ts";
export { parseSnapshot, serializeSnapshot } from "./serialize.ts";
export { signSnapshot, verifySnapshotSignature } from "./signature.ts";
export type {
  AnySnapshot,
  DistributableSnapshot,
  DistributableSnapshotOptions,
  ReceivedSnapshot,
  SignedSnapshot,
  SystemSnapshot,
} from "../contract/snapshot.ts";
