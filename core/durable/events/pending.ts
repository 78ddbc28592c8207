import type { Listed } from "../storage/database.ts";
import type { KvEntry } from "../storage/kv_store.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { admitStaged } from "./staged.ts";
import { hasDueTimer, releaseDueTimers } from "./timers.ts";

/**
 * Moves into the inbox the events that have become ready outside it: those whose time has come, and
 * those whose transaction has committed. Says whether there were any.
 */
export async function admitPendingEvents(
  keys: RecordKeys,
  timers: KvEntry,
  staged: Listed[],
): Promise<boolean> {
  const hasTimers = hasDueTimer(timers, keys.settings.clock.now());
  if (hasTimers) await releaseDueTimers(keys);
  if (staged.length > 0) await admitStaged(keys, staged);
  return hasTimers || staged.length > 0;
}
