/**
 * Reads the indexes of what has to be seen to. That costs the same however many ids are not due.
 *
 * @module
 */
import { isTaken, type Observation } from "../leases/lease_monitor.ts";
import type { Settings } from "../settings.ts";
import type { KvKey } from "../storage/kv_store.ts";
import { RecordKeys } from "../storage/record_keys.ts";
import type { Activator } from "./activator.ts";

const PURPOSE = "list what is due";

/** An id in an index. */
export interface Listing {
  id: string;
  /** The time that the index is ordered by, if it has one. */
  at?: number;
  /** Its key, if the id's head accounts for that. */
  key?: KvKey;
}

/** The ids in an index that is ordered by time, up to some time. */
export class TimeIndex {
  /** The soonest time that is later, once the index has been read to its end. */
  nextAt: number | undefined;
  readonly #settings: Settings;
  readonly #index: KvKey;
  readonly #until: number;

  constructor(settings: Settings, index: KvKey, until: number) {
    this.#settings = settings;
    this.#index = index;
    this.#until = until;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Listing[]> {
    const { db, prefix } = this.#settings;
    for await (const page of db.pages(PURPOSE, [...prefix, ...this.#index])) {
      const all = page.map(({ key }) => ({
        id: key.at(-1) as string,
        at: key.at(-2) as number,
        key,
      }));
      const due = all.filter(({ at }) => at <= this.#until);
      yield due;
      this.nextAt = all[due.length]?.at;
      if (this.nextAt !== undefined) return;
    }
  }
}

/** The ids that have events in their inbox. */
export async function* idsWithEvents({ db, prefix }: Settings): AsyncGenerator<Listing[]> {
  for await (const page of db.pages(PURPOSE, [...prefix, "inbox"])) {
    yield page.map(({ key }) => ({ id: key.at(-1) as string }));
  }
}

/** The ids that have events in their inbox, and then those whose work is due. */
export class DueList extends TimeIndex {
  readonly #settings: Settings;

  constructor(settings: Settings, now: number) {
    super(settings, ["due"], now);
    this.#settings = settings;
  }

  override async *[Symbol.asyncIterator](): AsyncGenerator<Listing[]> {
    yield* idsWithEvents(this.#settings);
    yield* super[Symbol.asyncIterator]();
  }
}

/** Whether an id has something to be seen to. Throws if its record is damaged. */
export function isDue(keys: RecordKeys, { state, inbox }: Observation, now: number): boolean {
  return (keys.headIn(state)?.dueAt ?? Infinity) <= now || inbox.versionstamp !== null;
}

/** Those of the ids that nobody holds. Work in flight is listed all the while, so this reads in bulk. */
export async function withoutHeld({ settings, leases }: Activator, page: Listing[]) {
  const candidates = page.filter(({ id }) => !leases.has(id))
    .map((listing) => ({ listing, keys: new RecordKeys(settings, listing.id) }));
  const found = await settings.db.get("read leases", candidates.map(({ keys }) => keys.leaseKey));
  return candidates.filter(({ keys }, n) => !isTaken(leases.monitor.statusOf(keys, found[n])));
}
