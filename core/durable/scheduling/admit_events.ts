import { admitStaged, listStaged } from "../events/staged.ts";
import { releaseDueTimers } from "../events/timers.ts";
import { groupsOf } from "../storage/database.ts";
import { RecordKeys } from "../storage/record_keys.ts";
import type { Activator } from "./activator.ts";
import { TimeIndex } from "./due.ts";

/** How many ids are seen to at once. */
const IDS_AT_ONCE = 16;

/** What the caller of {@linkcode admitAllEvents} decides and hears. */
interface AdmissionListener {
  shouldSkip(id: string): boolean;
  onAdmitted(id: string): void;
  onFailed(id: string, error: unknown): void;
}

/**
 * Moves into their inboxes all the events whose time has come or whose transaction has committed.
 * That runs none of the user's code, so it needs no slot. Returns the time of the next timed event.
 */
export async function admitAllEvents(
  activator: Activator,
  listener: AdmissionListener,
): Promise<number | undefined> {
  const { settings } = activator;
  const { db, prefix, clock } = settings;

  async function admitOne(id: string, admit: (keys: RecordKeys) => Promise<void>) {
    if (listener.shouldSkip(id)) return;
    try {
      const keys = new RecordKeys(settings, id);
      await admit(keys);
      activator.checkInbox(keys);
      listener.onAdmitted(id);
    } catch (error) {
      listener.onFailed(id, error);
    }
  }

  async function admitEach(ids: string[], admit: (keys: RecordKeys) => Promise<void>) {
    for (const group of groupsOf([...new Set(ids)], IDS_AT_ONCE)) {
      await Promise.all(group.map((id) => admitOne(id, admit)));
    }
  }

  if (db.kv.setInTransaction) {
    for await (const page of db.pages("list staged events", [...prefix, "staged"])) {
      const ids = page.map(({ key }) => key[prefix.length + 1] as string);
      await admitEach(ids, async (keys) => admitStaged(keys, await listStaged(keys)));
    }
  }
  const timed = new TimeIndex(settings, ["timed"], clock.now());
  for await (const page of timed) await admitEach(page.map(({ id }) => id), releaseDueTimers);
  return timed.nextAt;
}
