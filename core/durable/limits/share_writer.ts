import { SetpointError } from "../../error.ts";
import { sameValue } from "../../graph/mod.ts";
import type { Settings } from "../settings.ts";
import { type LimitRecord, type LimitShare, refuseNewer } from "../storage/format.ts";
import type { KvEntry, KvKey } from "../storage/kv_store.ts";
import { randomName } from "../storage/names.ts";
import type { ResolverLimit } from "../types.ts";
import { allocate, type Allocation, type Demand } from "./allocation.ts";

/** What a successful update of a limit's record came to. */
export interface ShareUpdate extends Allocation {
  /** When time alone may next make room. */
  changesAt: number;
}

/**
 * Keeps this process's share in a limit's record. Each write states the whole share, so a write that
 * is lost or repeated is put right by the next.
 */
export class ShareWriter {
  readonly key: KvKey;
  /** For error messages. */
  readonly name: string;
  /** When the share that was last written runs out. */
  until = 0;
  readonly #settings: Settings;
  readonly #limit: ResolverLimit;
  readonly #processName = randomName();
  /** When the attempts began that the record may not have yet, and how many came before those. */
  readonly #newStarts: number[] = [];
  #counted = 0;
  /** By process, when a share with that `until` was first seen, for clocks that are ahead. */
  #firstSeen = new Map<string, { until: number; at: number }>();

  constructor(settings: Settings, resolverId: string) {
    this.#settings = settings;
    this.#limit = settings.limits![resolverId];
    this.key = [...settings.prefix, "limit", resolverId];
    this.name = `the limit of "${resolverId}"`;
  }

  addStart(at: number): void {
    this.#newStarts.push(at);
  }

  /** Reads the record, and writes the share if it has changed. Returns nothing after a conflict. */
  async update(demandNow: () => Omit<Demand, "newStarts">): Promise<ShareUpdate | undefined> {
    const { db, clock, leaseMs } = this.#settings;
    const [entry] = await db.get(`read ${this.name}`, [this.key]);
    const now = clock.now();
    const { own, others, starts, firstExpiry } = this.#parse(entry, now);
    this.#noteCounted(own?.counted ?? this.#counted);

    const demand = { ...demandNow(), newStarts: [...this.#newStarts] };
    const allocation = allocate(this.#limit, starts, Object.values(others), demand, now);
    const share = this.#shareFor(demand, allocation.granted, now);
    const isFresh = !own || own.until - now > leaseMs * 2 / 3;
    if (!isFresh || !sameValue(share && { ...share, until: own?.until }, own)) {
      const shares = share ? { ...others, [this.#processName]: share } : others;
      const record: LimitRecord = { format: 3, shares, starts: allocation.starts };
      const isStored = await db.commit(`write ${this.name}`, (op) => {
        op.check({ key: this.key, versionstamp: entry.versionstamp });
        op.set(this.key, record);
      });
      if (!isStored) return;
      this.#noteCounted(share?.counted ?? this.#counted);
      this.until = share?.until ?? 0;
    } else {
      this.until = own?.until ?? 0;
    }
    const oldestStart = allocation.starts[0]?.[0] ?? Infinity;
    const changesAt = Math.min(firstExpiry, oldestStart + (this.#limit.rateLimit?.perMs ?? 0));
    return { ...allocation, changesAt };
  }

  /** A process that has nothing to say has no share. */
  #shareFor(demand: Demand, granted: number, now: number): LimitShare | undefined {
    const { leaseMs } = this.#settings;
    const held = demand.held + granted;
    const waitingSince = demand.waitingSince[granted];
    if (held === 0 && waitingSince === undefined && demand.newStarts.length === 0) return;
    return {
      until: now + leaseMs,
      ms: leaseMs,
      held,
      unstarted: this.#limit.rateLimit ? demand.unstarted + granted : 0,
      counted: this.#counted + demand.newStarts.length,
      ...waitingSince !== undefined && { waitingSince },
    };
  }

  #noteCounted(counted: number): void {
    this.#newStarts.splice(0, counted - this.#counted);
    this.#counted = counted;
  }

  /** Leaves out the shares of other processes that have run out. */
  #parse(entry: KvEntry, now: number) {
    const record = this.#recordIn(entry);
    const { [this.#processName]: own, ...rest }: LimitRecord["shares"] = record.shares;
    const others: LimitRecord["shares"] = {};
    const starts = [...record.starts];
    const firstSeen = new Map<string, { until: number; at: number }>();
    let firstExpiry = Infinity;
    for (const [name, share] of Object.entries(rest)) {
      const seen = this.#firstSeen.get(name);
      const at = seen?.until === share.until ? seen.at : now;
      firstSeen.set(name, { until: share.until, at });
      const end = Math.min(share.until, at + share.ms);
      if (end > now) {
        others[name] = share;
        firstExpiry = Math.min(firstExpiry, end);
      } else if (share.unstarted > 0) {
        // The process may have begun those attempts at any time before it died.
        starts.push([end, share.unstarted]);
      }
    }
    this.#firstSeen = firstSeen;
    return { own: own as LimitShare | undefined, others, starts, firstExpiry };
  }

  #recordIn({ value, versionstamp }: KvEntry): LimitRecord {
    if (versionstamp === null) return { format: 3, shares: {}, starts: [] };
    refuseNewer(value, this.name, Infinity);
    const { shares, starts } = Object(value);
    if (Object(shares) === shares && Array.isArray(starts)) return value as LimitRecord;
    throw new SetpointError(
      "INVALID_RECORD",
      `The record of ${this.name} is damaged. Delete its key, and the limit starts afresh.`,
    );
  }
}
