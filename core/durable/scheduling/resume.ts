import { type Due, DueList, isDue, pruneIndex } from "./due.ts";
import type { Activator } from "./activator.ts";
import { isTaken } from "../leases/lease_monitor.ts";
import { RecordKeys } from "../storage/record_keys.ts";
import { backoff, report, sleep } from "../settings.ts";
import type { ResumeReport } from "../types.ts";

/** The longest pause between two looks at a lease that may be a dead holder's. */
const MAX_POLL_MS = 250;

/** Visits each id that is due, unless a holder that is alive is seeing to it. */
export async function resume(activator: Activator): Promise<ResumeReport> {
  const { settings, slots, turns } = activator;
  const now = settings.clock.now();
  const outcome: ResumeReport = { resumed: [], failed: [] };

  const finish = async ({ id, at }: Due, leave: () => void) => {
    try {
      const keys = new RecordKeys(settings, id);
      let found = await turns.monitor.look(keys);
      const { versionstamp } = found.lease;
      await pruneIndex(keys, found, at);
      for (let tries = 1; isDue(keys, found, now) && !turns.has(id); tries++) {
        // A lease that changes has a live holder. One that does not is waited out.
        if (isTaken(found.leaseStatus) && found.lease.versionstamp !== versionstamp) break;
        if (await activator.tend(keys, found, leave)) return void outcome.resumed.push(id);
        leave();
        await sleep(settings, backoff(tries, MAX_POLL_MS));
        leave = await slots.take();
        found = await turns.monitor.look(keys);
      }
    } catch (error) {
      outcome.failed.push({ id, error });
      report(settings, error);
    } finally {
      leave();
    }
  };

  const visits = new Map<string, Promise<void>>();
  try {
    for await (const page of new DueList(settings, now)) {
      for (const due of page) {
        if (!visits.has(due.id)) visits.set(due.id, finish(due, await slots.take()));
      }
    }
  } finally {
    await Promise.all(visits.values());
  }
  const nextDueAt = await nextDue(activator, now, visits);
  return nextDueAt === undefined ? outcome : { ...outcome, nextDueAt };
}

/** What was tried and is still due has failed or has a holder. To come back at once would spin. */
async function nextDue({ settings }: Activator, start: number, tried: Map<string, unknown>) {
  const now = settings.clock.now();
  const list = new DueList(settings, now);
  let isAnyLeft = false;
  for await (const page of list) {
    if (page.some(({ id, at = 0 }) => !tried.has(id) || at > start)) return now;
    isAnyLeft ||= page.length > 0;
  }
  return isAnyLeft ? Math.min(list.nextAt ?? Infinity, now + settings.leaseMs) : list.nextAt;
}
