import { type LeaseRecord, refuseNewer } from "../storage/format.ts";
import type { KvEntry } from "../storage/kv_store.ts";
import { randomName } from "../storage/names.ts";
import type { RecordKeys } from "../storage/record_keys.ts";

/** How many leases from the future are kept track of. */
const MAX_FROM_FUTURE = 10_000;

/**
 * What a lease means to one who wants the id. It is `held` by a holder at work, or `idle` with one
 * that only waits. A holder that died leaves it `crashed`, and one that gave up leaves it `left`.
 */
export type LeaseStatus = "none" | "held" | "idle" | "crashed" | "left";

/** An id's keys, as they were at one moment. */
export interface Observation {
  state: KvEntry;
  lease: KvEntry;
  inbox: KvEntry;
  timers: KvEntry;
  leaseStatus: LeaseStatus;
  /** How many holders in a row have died, up to the last. */
  crashes: number;
}

/** Judges leases for one process, from what it has seen of them and what it knows of its own. */
export class LeaseMonitor {
  /** What the names of this process's holders start with. */
  readonly #processName = randomName();
  /** The names of this process's holders that have not ended. */
  readonly #liveHolders = new Set<string>();
  /** By id, when a lease was first seen whose `until` is more than a lease away. */
  readonly #firstSeen = new Map<string, { stamp: string; at: number }>();

  /** Returns the name of a new holder. */
  addHolder(): string {
    const name = this.#processName + randomName();
    this.#liveHolders.add(name);
    return name;
  }

  /** From now on, a lease with that name is one that a lost or late write has left behind. */
  removeHolder(name: string): void {
    this.#liveHolders.delete(name);
  }

  async observe(keys: RecordKeys): Promise<Observation> {
    const { stateKey, leaseKey, inboxKey, timersKey } = keys;
    const [state, lease, inbox, timers] = await keys.get(stateKey, leaseKey, inboxKey, timersKey);
    refuseNewer(state.value, keys.name, keys.settings.version);
    const leaseStatus = this.statusOf(keys, lease);
    const crashes = leaseStatus === "crashed" ? (Number(Object(lease.value).crashes) || 0) + 1 : 0;
    return { state, lease, inbox, timers, leaseStatus, crashes };
  }

  statusOf(keys: RecordKeys, { value, versionstamp }: KvEntry): LeaseStatus {
    const seen = this.#firstSeen.get(keys.id);
    if (seen && seen.stamp !== versionstamp) this.#firstSeen.delete(keys.id);
    if (versionstamp === null) return "none";

    const { clock, leaseMs } = keys.settings;
    const { until, ms = leaseMs, holder = "", idle }: LeaseRecord = Object(value);
    const isOwn = String(holder).startsWith(this.#processName);
    if (!until || isOwn && !this.#liveHolders.has(holder)) return "left";
    const now = clock.now();
    if (until > now + ms) this.#noteFromFuture(keys.id, versionstamp, now);
    const end = Math.min(until, (this.#firstSeen.get(keys.id)?.at ?? Infinity) + ms);
    if (end > now) return idle ? "idle" : "held";
    return idle ? "left" : "crashed";
  }

  /** The holder's clock is ahead, so its lease is timed from when it was first seen. */
  #noteFromFuture(id: string, stamp: string, at: number): void {
    const seen = this.#firstSeen;
    if (!seen.has(id)) seen.set(id, { stamp, at });
    if (seen.size > MAX_FROM_FUTURE) seen.delete(seen.keys().next().value!);
  }
}

/** Whether a lease has a holder who is taken to be alive. */
export function isTaken(status: LeaseStatus): boolean {
  return status === "held" || status === "idle";
}
