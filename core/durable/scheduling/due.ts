import { isHead } from "../storage/format.ts";
import type { Observation } from "../leases/lease_monitor.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { Settings } from "../settings.ts";

/** An id that an index lists as due: `at` some time or, with none, for its events. */
export interface Due {
  id: string;
  at?: number;
}

/** Reads the two indexes of what is due. It costs the same however many ids are not. */
export class DueList {
  /** The soonest time that has not come, once the list has been read to its end. */
  nextAt: number | undefined;
  readonly #settings: Settings;
  readonly #now: number;

  constructor(settings: Settings, now: number) {
    this.#settings = settings;
    this.#now = now;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Due[]> {
    const { db, prefix } = this.#settings;
    for await (const page of db.pages("list what is due", [...prefix, "inbox"])) {
      yield page.map(({ key }) => ({ id: key.at(-1) as string }));
    }
    for await (const page of db.pages("list what is due", [...prefix, "due"])) {
      const all = page.map(({ key }) => ({ id: key.at(-1) as string, at: key.at(-2) as number }));
      const due = all.filter(({ at }) => at <= this.#now);
      yield due;
      this.nextAt = all[due.length]?.at;
      if (this.nextAt !== undefined) return;
    }
  }
}

/** Whether an id has something to be seen to. Throws if its record is damaged. */
export function isDue(keys: RecordKeys, { state, inbox }: Observation, now: number): boolean {
  return (keys.headIn(state)?.dueAt ?? Infinity) <= now || inbox.versionstamp !== null;
}

/** Deletes a key of the index that its record does not account for, as a damaged one leaves. */
export async function pruneIndex(
  keys: RecordKeys,
  { state }: Observation,
  at?: number,
): Promise<void> {
  const { value, versionstamp } = state;
  if (at === undefined || versionstamp !== null && (!isHead(value) || value.dueAt === at)) return;
  // Mostly it is gone already.
  const [stale] = await keys.get(keys.dueKey(at));
  if (stale.versionstamp === null) return;
  await keys.settings.db.commit(`update the index of ${keys.name}`, (op) => {
    op.check({ key: keys.stateKey, versionstamp });
    op.delete(keys.dueKey(at));
  });
}
