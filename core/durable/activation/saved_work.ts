import type { Lease } from "../leases/lease.ts";
import { SetpointError } from "../../error.ts";
import {
  errorOf,
  isUnfinished,
  newSavedKey,
  type SavedWork,
  wasInFlight,
} from "../../reconcile/mod.ts";

/** An entry after a migration, which wakes parked work as any other change of its inputs does. */
export function migrated(entry: SavedWork, hasChanged: (fact: string) => boolean): SavedWork {
  const { id, key, parkedOn } = entry;
  if (!parkedOn?.inputs.some(hasChanged)) return entry;
  return { id, key: parkedOn.read.some(hasChanged) ? newSavedKey() : key, state: "pending" };
}

/** An entry as the new holder of `lease` is to take it up. */
export function asLoaded(stored: SavedWork, { keys, found }: Lease): SavedWork {
  const { maxCrashes, clock } = keys.settings;
  const entry = found.leaseStatus === "crashed" ? afterCrash(stored, maxCrashes) : stored;
  // A restarted run begins with no commit of its own, so its entry must no longer say that it waits.
  const { waiting, wakeAt, ...rest } = entry;
  const isDue = waiting || wakeAt !== undefined && (wakeAt <= clock.now() || !entry.attempts);
  return isDue && wasInFlight(entry) && !entry.lapsed ? rest : entry;
}

/** An entry after its holder has died. A run that was in flight may be what killed it. */
function afterCrash(entry: SavedWork, maxCrashes: number): SavedWork {
  const { id, key, waiting, wakeAt, lapsed } = entry;
  if (!isUnfinished(entry) || waiting || lapsed || wakeAt !== undefined) return entry;
  const crashes = (entry.crashes ?? 0) + 1;
  if (crashes < maxCrashes) return { ...entry, crashes };
  const error = new SetpointError(
    "CRASH_LOOP",
    `${id} was running, with key ${key}, each of the last ${crashes} times that its process died, ` +
      "so it is not started again. Remove the cause, and call system.retry().",
  );
  return asFailed(entry, error);
}

/**
 * An unfinished entry that has failed with no run to say so. One that has to finish, though no
 * constraint may want it again, is kept as a call is, so that `retry()` can run it.
 */
export function asFailed({ id, key, state, origin }: SavedWork, error: unknown): SavedWork {
  const kept = origin && (state === "started" ? { ...origin, called: true as const } : origin);
  return { id, key, state: "failed", error: errorOf(error), ...kept && { origin: kept } };
}

/** Whether an entry has failed and is still wanted, so that `retry()` would run it. */
export function isStandingFailure({ state, lapsed }: SavedWork): boolean {
  return state === "failed" && !lapsed;
}
