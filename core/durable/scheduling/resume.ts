import { isTaken } from "../leases/lease_monitor.ts";
import type { SharedLimit } from "../limits/shared_limit.ts";
import { report } from "../reporting.ts";
import { pruneIndex } from "../storage/indexes.ts";
import { RecordKeys } from "../storage/record_keys.ts";
import type { ResumeReport } from "../types.ts";
import { backoff, sleep } from "../waiting.ts";
import type { Activator } from "./activator.ts";
import { admitAllEvents } from "./admit_events.ts";
import { DueList, isDue, type Listing, TimeIndex, withoutHeld } from "./due.ts";
import { activateWaiter, tryForPermit, waitersOf } from "./limit_waiters.ts";
import type { Slot } from "./slots.ts";

/** The longest pause between two looks at a lease that may be a dead holder's. */
const MAX_POLL_MS = 250;
/** When to come back for ids that wait for a place, if nobody can tell when there will be one. */
const LIMIT_RETRY_MS = 1000;

/** One call of `resume`: it activates each id that is due, unless a live holder is seeing to it. */
export class Resumption {
  readonly #activator: Activator;
  readonly #startedAt: number;
  readonly #resumed = new Set<string>();
  readonly #failed = new Map<string, unknown>();
  /** The ids that the indexes of due work have given. */
  readonly #tried = new Set<string>();

  constructor(activator: Activator) {
    this.#activator = activator;
    this.#startedAt = activator.settings.clock.now();
  }

  async run(): Promise<ResumeReport> {
    await admitAllEvents(this.#activator, {
      shouldSkip: () => false,
      onAdmitted() {},
      onFailed: (id, error) => this.#fail(id, error),
    });
    await this.#resumeDue();
    const waitEnds = await Promise.all(
      this.#activator.limits.map((limit) => this.#resumeWaiters(limit)),
    );
    const { settings } = this.#activator;
    const now = settings.clock.now();
    const nextDueAt = Math.min(
      await this.#nextIn(new DueList(settings, now), now),
      await this.#nextIn(new TimeIndex(settings, ["timed"], now), now),
      ...waitEnds,
    );
    return {
      resumed: [...this.#resumed],
      failed: [...this.#failed].map(([id, error]) => ({ id, error })),
      ...nextDueAt < Infinity && { nextDueAt },
    };
  }

  async #resumeDue(): Promise<void> {
    const { settings, slots } = this.#activator;
    const activations: Promise<void>[] = [];
    // The quarantine forms its groups once it knows all the suspects.
    const endWork = slots.markAtWork();
    try {
      for await (const page of new DueList(settings, this.#startedAt)) {
        for (const listing of page.filter(({ id }) => !this.#tried.has(id))) {
          this.#tried.add(listing.id);
          activations.push(this.#resumeOne(listing, await slots.take()));
        }
      }
    } finally {
      endWork();
      await Promise.all(activations);
    }
  }

  async #resumeOne({ id, key }: Listing, firstSlot: Slot): Promise<void> {
    const activator = this.#activator;
    const { settings, slots, leases } = activator;
    let slot = firstSlot;
    try {
      const keys = new RecordKeys(settings, id);
      let found = await leases.monitor.observe(keys);
      const { versionstamp } = found.lease;
      if (key) await pruneIndex(keys, found.state, key);
      for (let tries = 1; isDue(keys, found, this.#startedAt) && !leases.has(id); tries++) {
        // A lease that changes has a live holder. One that does not is waited out.
        if (isTaken(found.leaseStatus) && found.lease.versionstamp !== versionstamp) break;
        if (await activator.activateIfFree(keys, found, slot, { deletesExpired: true })) {
          this.#resumed.add(id);
          return;
        }
        slot.release();
        await sleep(settings.clock, backoff(tries, MAX_POLL_MS));
        slot = await slots.take();
        found = await leases.monitor.observe(keys);
      }
    } catch (error) {
      this.#fail(id, error);
    } finally {
      slot.release();
    }
  }

  /** Goes on while there is a place, or its own activations may free one. Returns when to come back. */
  async #resumeWaiters(limit: SharedLimit): Promise<number> {
    const activator = this.#activator;
    const { clock } = activator.settings;
    const activations = new Set<Promise<unknown>>();
    try {
      for await (const page of waitersOf(activator, limit, clock.now())) {
        for (const waiter of await withoutHeld(activator, page)) {
          const { id, at: since } = waiter.listing;
          let answer = await tryForPermit(limit, since!);
          while (!answer.permit && answer.retryAt === undefined && activations.size > 0) {
            await Promise.race(activations);
            answer = await tryForPermit(limit, since!);
          }
          if (!answer.permit) return answer.retryAt ?? clock.now() + LIMIT_RETRY_MS;
          const activation: Promise<unknown> = activateWaiter(
            activator,
            limit,
            waiter,
            answer.permit,
          )
            .then((isDone) => isDone && this.#resumed.add(id), (error) => this.#fail(id, error))
            .finally(() => activations.delete(activation));
          activations.add(activation);
        }
      }
    } finally {
      await Promise.all(activations);
      await limit.flush();
    }
    for await (const page of waitersOf(activator, limit, Infinity)) {
      if (page.length > 0) return clock.now() + LIMIT_RETRY_MS;
    }
    return Infinity;
  }

  /** What was tried and is still due has failed or has a holder. To come back at once would spin. */
  async #nextIn(index: TimeIndex, now: number): Promise<number> {
    const wasTried = ({ id, at = 0 }: Listing) =>
      (this.#tried.has(id) || this.#failed.has(id)) && at <= this.#startedAt;
    let isAnyLeft = false;
    for await (const page of index) {
      if (!page.every(wasTried)) return now;
      isAnyLeft ||= page.length > 0;
    }
    const { nextAt = Infinity } = index;
    return isAnyLeft ? Math.min(nextAt, now + this.#activator.settings.leaseMs) : nextAt;
  }

  #fail(id: string, error: unknown): void {
    this.#failed.set(id, error);
    report(this.#activator.settings, error);
  }
}
