import { type LeaseRecord, refuseNewer } from "../storage/format.ts";
import type { KvEntry } from "../storage/kv_store.ts";
import type { RecordKeys } from "../storage/record_keys.ts";

/** How many leases from the future are kept track of. */
const MAX_SUSPECT = 10_000;
/** The length of a holder's name, which has 48 random bits. */
export const NAME_LENGTH = 8;

/**
 * What a lease means to one who wants the id. It is `held` by a holder at work, or `idle` with one
 * that only waits. A holder that died leaves it `crashed`, and one that gave up leaves it `left`.
 */
export type LeaseStatus = "none" | "held" | "idle" | "crashed" | "left";

/** An id's state, lease and inbox, as they were at one moment. */
export interface Observation {
  state: KvEntry;
  lease: KvEntry;
  inbox: KvEntry;
  leaseStatus: LeaseStatus;
  /** How many holders in a row have died, up to the last. */
  crashes: number;
}

/** Judges leases for one process, from what it has seen of them and what it knows of its own. */
export class LeaseMonitor {
  /** What the names of this process's holders start with. */
  readonly #process = randomName();
  /** The names of those that have not ended. */
  readonly #live = new Set<string>();
  /** By id, when a lease was first seen whose `until` is more than a lease away. */
  readonly #firstSeen = new Map<string, { stamp: string; at: number }>();

  /** Gives the name of a new holder. */
  enrol(): string {
    const name = this.#process + randomName();
    this.#live.add(name);
    return name;
  }

  /** From now on, a lease with that name is one that a lost or late write has left behind. */
  retire(name: string): void {
    this.#live.delete(name);
  }

  async look(keys: RecordKeys): Promise<Observation> {
    const [state, lease, inbox] = await keys.get(keys.stateKey, keys.leaseKey, keys.inboxKey);
    refuseNewer(state.value, keys.name, keys.settings.version);
    const leaseStatus = this.judge(keys, lease);
    const crashes = leaseStatus === "crashed" ? (Number(Object(lease.value).crashes) || 0) + 1 : 0;
    return { state, lease, inbox, leaseStatus, crashes };
  }

  judge(keys: RecordKeys, { value, versionstamp }: KvEntry): LeaseStatus {
    const seen = this.#firstSeen.get(keys.id);
    if (seen && seen.stamp !== versionstamp) this.#firstSeen.delete(keys.id);
    if (versionstamp === null) return "none";

    const { clock, leaseMs } = keys.settings;
    const { until, ms = leaseMs, holder = "", idle }: LeaseRecord = Object(value);
    if (!until || String(holder).startsWith(this.#process) && !this.#live.has(holder)) {
      return "left";
    }
    const now = clock.now();
    if (until > now + ms) this.#suspect(keys.id, versionstamp, now);
    const end = Math.min(until, (this.#firstSeen.get(keys.id)?.at ?? Infinity) + ms);
    return end > now ? (idle ? "idle" : "held") : (idle ? "left" : "crashed");
  }

  /** The holder's clock is ahead, so its lease is timed from when it was first seen. */
  #suspect(id: string, stamp: string, at: number): void {
    const seen = this.#firstSeen;
    if (!seen.has(id)) seen.set(id, { stamp, at });
    if (seen.size > MAX_SUSPECT) seen.delete(seen.keys().next().value!);
  }
}

/** Whether a lease has a holder who is taken to be alive. */
export function isTaken(leaseStatus: LeaseStatus): boolean {
  return leaseStatus === "held" || leaseStatus === "idle";
}

/** A name that nobody else will choose. */
export function randomName(): string {
  return btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(6))));
}
