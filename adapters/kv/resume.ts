import { isHead } from "./format.ts";
import { listKeys, transact } from "./kv_store.ts";
import { look, type Sighting } from "./lease.ts";
import { indexKey, Place } from "./place.ts";
import { report, type Settings } from "./settings.ts";
import type { Turns } from "./turns.ts";
import type { ResumeReport } from "./types.ts";
import { visit } from "./visit.ts";

/** How many ids are resumed at a time, so that a backlog does not flood the services. */
const CONCURRENCY = 16;

/** Visits each id that the index lists as due, unless a holder that is alive is seeing to it. */
export async function resume(settings: Settings, turns: Turns): Promise<ResumeReport> {
  const { kv, clock } = settings;
  const now = clock.now();
  const outcome: ResumeReport = { resumed: [], failed: [] };
  const prefix = indexKey(settings);
  // Booleans sort after strings, so this end is past every id that is due just now.
  const keys = await listKeys(kv, "list what is due", { prefix, end: [...prefix, now, true] });
  const due = keys.map((key) => key.slice(prefix.length) as [at: number, id: string]);

  const inParallel = async <T extends [unknown, string]>(
    items: T[],
    act: (place: Place, item: T[0]) => Promise<unknown>,
  ) => {
    const queue = items.values();
    await Promise.all(Array.from({ length: CONCURRENCY }, async () => {
      for (const [item, id] of queue) {
        try {
          await act(new Place(settings, id), item);
        } catch (error) {
          outcome.failed.push({ id, error });
          report(settings, error);
        }
      }
    }));
  };
  // A lease that changes has a live holder. One that does not is waited out.
  const finish = async (place: Place, first: Sighting) => {
    const isWanted = ({ state, lease, isHeld }: Sighting) =>
      (place.headIn(state)?.dueAt ?? Infinity) <= now &&
      (!isHeld || lease.versionstamp === first.lease.versionstamp);
    if (turns.has(place.id)) return;
    if (await turns.hold(place, visit, isWanted)) outcome.resumed.push(place.id);
  };

  const held: [Sighting, string][] = [];
  await inParallel(due, async (place, at) => {
    const found = await look(place);
    const { value, versionstamp } = found.state;
    if (versionstamp === null || isHead(value) && value.dueAt !== at) {
      // Mostly it is gone already. Deleting a damaged record does leave its key behind.
      await transact(kv, `update the index of ${place.name}`, (op) => {
        op.check({ key: place.stateKey, versionstamp });
        op.delete(place.dueKey(at));
      });
    } else if (found.isHeld) held.push([found, place.id]);
    else await finish(place, found);
  });
  await inParallel(held, finish);
  return outcome;
}
