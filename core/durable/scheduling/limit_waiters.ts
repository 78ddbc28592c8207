/**
 * The ids that were let go while they waited for a place under a limit. A place is taken on an id's
 * behalf before the id is loaded, so however many wait, none is loaded in vain.
 *
 * @module
 */
import type { Permit, SharedLimit } from "../limits/shared_limit.ts";
import type { StopSignal } from "../stop_signal.ts";
import { pruneIndex } from "../storage/indexes.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { Activator } from "./activator.ts";
import { type Listing, TimeIndex } from "./due.ts";

/** The ids that have been waiting since `until` or earlier, longest first. */
export function waitersOf({ settings }: Activator, limit: SharedLimit, until: number): TimeIndex {
  return new TimeIndex(settings, ["waiting", limit.resolverId], until);
}

/** Waits for a place. Returns nothing after `stop`. */
export function waitForPermit(limit: SharedLimit, since: number, stop: StopSignal) {
  return new Promise<Permit | undefined>((resolve) => {
    if (stop.isStopped) return resolve(undefined);
    const end = (permit?: Permit) => {
      cancel();
      unsubscribe();
      resolve(permit);
    };
    const cancel = limit.request({ since, onGranted: end, onDenied() {} });
    const unsubscribe = stop.listen(end);
  });
}

/** Takes a place if there is one now. */
export function tryForPermit(limit: SharedLimit, since: number) {
  return new Promise<{ permit?: Permit; retryAt?: number }>((resolve) => {
    const cancel = limit.request({
      since,
      onGranted: (permit) => resolve({ permit }),
      onDenied(retryAt) {
        cancel();
        resolve({ retryAt });
      },
    });
  });
}

/** Activates a waiting id with a place set aside for it, if it still waits. Says whether it did. */
export async function activateWaiter(
  activator: Activator,
  limit: SharedLimit,
  { keys, listing }: { keys: RecordKeys; listing: Listing },
  permit: Permit,
  stop?: StopSignal,
): Promise<boolean> {
  const freePermit = limit.setAside(keys.id, permit);
  const slot = await activator.slots.take(stop);
  try {
    const found = await activator.leases.monitor.observe(keys);
    await pruneIndex(keys, found.state, listing.key!);
    if (keys.headIn(found.state)?.waitsFor?.[limit.resolverId] === undefined) return false;
    return await activator.activateIfFree(keys, found, slot, { stop, deletesExpired: true });
  } finally {
    slot.release();
    freePermit();
  }
}
