import { SetpointError } from "../../error.ts";
import { after, type Cancel } from "../../timer.ts";
import { type Build, isClosed, isUnanswered } from "../storage/database.ts";
import type { LeaseRecord } from "../storage/format.ts";
import type { KvAtomic, KvEntry } from "../storage/kv_store.ts";
import type { Observation } from "./lease_monitor.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { report } from "../reporting.ts";

/** How often a write is sent whose check fails although the lease is still this holder's. */
const MAX_TRIES = 4;

/** One write by a holder. */
export interface LeaseWrite {
  /** `isRetry` says that a check has failed, and that those of its own are to be left out. */
  build?(operation: KvAtomic, isRetry: boolean): void;
  /** Has the write end the lease. It says whether the id's state shows that the write was made. */
  release?(state: KvEntry): boolean;
  /** Whether it leaves an idle lease idle. */
  isRenewal?: boolean;
  limitMs?: number;
}

/**
 * The right to write one id. Every write checks the versionstamp of the lease's key, and changes it.
 * That fences off a holder who was replaced, and every copy of a write but one. The key also names
 * the write that set it, so a holder whose answer was lost can tell what became of its write.
 * Clocks decide only when a takeover may happen, and when a paused holder gives up by itself.
 */
export class Lease {
  readonly keys: RecordKeys;
  /** What was there when it was taken. */
  readonly found: Observation;
  /** The holder's name. */
  readonly name: string;
  /** Whether a call may take it over, which it may from `markIdle` until the next write. */
  isIdle = false;
  /** Called if it turns out between writes that the lease is lost. */
  onLost: ((error: unknown) => void) | undefined;
  #stamp: string | undefined;
  #writes = 0;
  /** Why it can write no more, if that is not a takeover. */
  #failure: unknown;
  /** Writes go one at a time, since each changes the stamp that the next must check. */
  #latest: Promise<unknown> = Promise.resolve();
  #cancelRenewal: Cancel | undefined;
  /** Whether a renewal is waiting for its turn, which makes another needless. */
  #isRenewalDue = false;
  /**
   * When it was last awake to renew. It does not count from the database's answer, so that a holder
   * that is only kept waiting, as in a burst of calls, does not throw its work away.
   */
  #awakeAt: number;
  /** When the database last took a write. */
  #wroteAt: number;

  /** Takes the lease, unless the id has changed since `found`. */
  static async take(
    keys: RecordKeys,
    found: Observation,
    name: string,
  ): Promise<Lease | undefined> {
    const lease = new Lease(keys, found, name);
    let failure: unknown;
    try {
      lease.#stamp = await keys.settings.db.commit(`lease ${keys.name}`, (op) => {
        // The lease alone would look the same after another holder had come and gone.
        op.check({ key: keys.stateKey, versionstamp: found.state.versionstamp });
        op.check({ key: keys.leaseKey, versionstamp: found.lease.versionstamp });
        op.set(keys.leaseKey, lease.#record(0, false));
      });
    } catch (error) {
      if (isUnanswered(error)) throw error;
      failure = error;
    }
    if (!lease.#stamp) {
      const [{ value, versionstamp }] = await keys.get(keys.leaseKey);
      if (Object(value).holder === name) lease.#stamp = versionstamp!;
      else if (failure) throw failure;
      else return;
    }
    lease.#renewLater();
    return lease;
  }

  private constructor(keys: RecordKeys, found: Observation, name: string) {
    this.keys = keys;
    this.found = found;
    this.name = name;
    this.#awakeAt = keys.settings.clock.now();
    this.#wroteAt = this.#awakeAt;
  }

  /** Makes a write, once, if this is still the holder. */
  commit(write: LeaseWrite): Promise<void> {
    return this.#inTurn(() => {
      if (this.#hasLapsed) throw this.#lost();
      return this.#write(write);
    });
  }

  /** Lets any call take the lease over, until the next write. */
  markIdle(): void {
    this.isIdle = true;
    this.#renew();
  }

  /** Takes in a reading of the lease's key. */
  notice({ value }: KvEntry): void {
    if (this.#stamp && Object(value).holder !== this.name && this.isIdle) {
      this.onLost?.(this.#lost());
    }
  }

  /**
   * Stops renewing, and releases the lease unless it has been taken over. With `hasStrayParts` the
   * lease is left as run out, which tells the next holder to delete them.
   */
  end(hasStrayParts: boolean): Promise<void> {
    const { settings, leaseKey } = this.keys;
    this.#cancelRenewal?.();
    this.onLost = undefined;
    return this.#inTurn(async () => {
      if (!this.#stamp) return;
      const build: Build = (op) => {
        if (hasStrayParts) op.set(leaseKey, { until: 0 });
      };
      await this.#write({ build, release: () => true, limitMs: settings.leaseMs / 2 })
        .catch((error) => report(settings, error));
      this.#stamp = undefined;
    });
  }

  get #hasLapsed(): boolean {
    const { clock, leaseMs } = this.keys.settings;
    return clock.now() >= this.#awakeAt + leaseMs;
  }

  #inTurn(operate: () => Promise<void>): Promise<void> {
    const done = this.#latest.then(operate);
    this.#latest = done.catch(() => {});
    return done;
  }

  async #write(write: LeaseWrite): Promise<void> {
    const { keys } = this;
    for (let tries = 0; this.#stamp && tries < MAX_TRIES; tries++) {
      const number = ++this.#writes;
      let failure: unknown;
      try {
        if (await this.#send(write, number, tries > 0)) return;
      } catch (error) {
        failure = error;
        if (!this.#stamp || await this.#fenceOff(write)) throw error;
      }

      // A copy of this write may have been applied, or an earlier write late, or there is a rival.
      const [lease, state] = await keys.get(keys.leaseKey, keys.stateKey);
      const { holder, write: latest }: LeaseRecord = Object(lease.value);
      this.#stamp = holder === this.name ? lease.versionstamp! : undefined;
      if (this.#stamp ? latest === number : write.release?.(state)) return this.#wrote(write);
      if (failure && this.#stamp) throw failure;
    }
    throw this.#failure ?? this.#lost();
  }

  /** Says whether the database took the write. */
  async #send(write: LeaseWrite, number: number, isRetry: boolean): Promise<boolean> {
    const { settings: { db }, name, leaseKey } = this.keys;
    const versionstamp = this.#stamp!;
    const record = this.#record(number, !!write.isRenewal && this.isIdle);
    try {
      const stamp = await db.commit(`write ${name}`, (op) => {
        op.check({ key: leaseKey, versionstamp });
        if (write.release) op.delete(leaseKey);
        else op.set(leaseKey, record, { quiet: true });
        write.build?.(op, isRetry);
      }, write.limitMs);
      if (!stamp) return false;
      this.#stamp = write.release ? undefined : stamp;
      this.#wrote(write);
      return true;
    } catch (error) {
      // The lease has gone unrenewed for more than a lease.
      if (isUnanswered(error)) {
        this.#stamp = undefined;
        this.#failure = error;
      }
      throw error;
    }
  }

  #wrote({ isRenewal }: LeaseWrite): void {
    this.isIdle &&= !!isRenewal;
    this.#wroteAt = this.keys.settings.clock.now();
  }

  /** Tries to make sure that a write that failed was not applied, and never will be. */
  async #fenceOff({ limitMs }: LeaseWrite): Promise<boolean> {
    try {
      return await this.#send({ isRenewal: true, limitMs }, ++this.#writes, false);
    } catch (error) {
      if (!this.#stamp) throw error;
      return false;
    }
  }

  #record(write: number, isIdle: boolean): LeaseRecord {
    const { keys: { settings: { leaseMs } }, found: { crashes } } = this;
    const record = { until: this.#awakeAt + leaseMs, ms: leaseMs, holder: this.name, write };
    if (isIdle) return { ...record, idle: true };
    return crashes ? { ...record, crashes } : record;
  }

  #renewLater(): void {
    const { clock, leaseMs } = this.keys.settings;
    this.#awakeAt = clock.now();
    this.#cancelRenewal = after(clock, leaseMs / 3, () => {
      if (this.#hasLapsed) return this.onLost?.(this.#lost());
      this.#renewLater();
      this.#renew();
    });
  }

  #renew(): void {
    if (this.#isRenewalDue) return;
    this.#isRenewalDue = true;
    this.#inTurn(() => {
      this.#isRenewalDue = false;
      if (this.#hasLapsed) throw this.#lost();
      return this.#write({ isRenewal: true });
    }).catch((error) => {
      const { clock, leaseMs } = this.keys.settings;
      const isCutOff = isClosed(error) || clock.now() >= this.#wroteAt + 1.5 * leaseMs;
      if (!this.#stamp || this.#hasLapsed || isCutOff) this.onLost?.(error);
      // The database failed, and there is time for another try.
      else report(this.keys.settings, error);
    });
  }

  #lost(): SetpointError {
    const { name, settings } = this.keys;
    return new SetpointError(
      "LEASE_LOST",
      `The lease of ${name} was not renewed within ${settings.leaseMs} ms, so this call cannot ` +
        'write. What was committed stays, and the next holder finishes it. Raise "leaseMs".',
    );
  }
}
