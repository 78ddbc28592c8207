import type { ReceivedSnapshot } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { checkDistributable } from "./serialize.ts";

/** Whether a distributable snapshot's time is up. Throws for a value that is not one. */
export function isSnapshotExpired(
  snapshot: ReceivedSnapshot<object>,
  now: number = Date.now(),
): boolean {
  const { expiresAt = Infinity } = checkDistributable(snapshot);
  return now >= expiresAt;
}

/** The `data` of a distributable snapshot. Throws if it is malformed or has expired. */
export function validateSnapshot<Data extends object>(
  snapshot: ReceivedSnapshot<Data>,
  now: number = Date.now(),
): Data {
  if (isSnapshotExpired(snapshot, now)) {
    throw new SetpointError(
      "SNAPSHOT_EXPIRED",
      `The snapshot expired ${now - snapshot.expiresAt!} ms ago. Fetch a new one`,
    );
  }
  return snapshot.data;
}
