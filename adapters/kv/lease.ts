import { SetpointError } from "../../core/error.ts";
import { after, type Cancel } from "../../core/reconcile/timer.ts";
import { refuseNewer } from "./format.ts";
import { type KvAtomic, type KvEntry, transact } from "./kv_store.ts";
import type { Place } from "./place.ts";
import { report, sleep } from "./settings.ts";

/** The longest pause between two looks at a lease that someone else holds. */
const MAX_POLL_MS = 50;

type Build = (operation: KvAtomic) => void;

/** An id's state and lease, as they were at one moment. */
export interface Sighting {
  state: KvEntry;
  lease: KvEntry;
  /** Whether the lease is someone's, and has not run out. */
  isHeld: boolean;
}

export async function look(place: Place): Promise<Sighting> {
  const { clock, version } = place.settings;
  const [state, lease] = await place.get(place.stateKey, place.leaseKey);
  refuseNewer(state.value, place.name, version);
  return { state, lease, isHeld: Object(lease.value).until > clock.now() };
}

/**
 * The right to write one id. The versionstamp of the lease's key is the fence: a takeover changes
 * it, and every write checks it. Clocks decide only when a takeover may happen, and when a holder
 * that was paused gives up of its own accord.
 */
export class Lease {
  readonly place: Place;
  /** What was there when it was taken. */
  readonly found: Sighting;
  /** Called if a renewal finds that the lease is lost. */
  onLost: ((error: SetpointError) => void) | undefined;
  #stamp: string | undefined;
  /** Operations go one at a time, since a renewal changes the stamp that the next must check. */
  #latest: Promise<unknown> = Promise.resolve();
  #cancelRenewal: Cancel | undefined;
  /** Whether a renewal is waiting for its turn, which makes another needless. */
  #isRenewalDue = false;
  /**
   * When it was last awake to renew. It does not count from the database's answer, so that a holder
   * that is only kept waiting, as in a burst of calls, does not throw its work away.
   */
  #awakeAt = 0;

  /** Waits for the lease until `deadline`. Gives nothing once `isWanted` says no. */
  static async take(
    place: Place,
    deadline: number,
    isWanted: (found: Sighting) => boolean = () => true,
  ): Promise<Lease | undefined> {
    const { settings } = place;
    for (let pause = 2;; pause = Math.min(2 * pause, MAX_POLL_MS)) {
      const found = await look(place);
      if (!isWanted(found)) return;
      const stamp = !found.isHeld && await transact(settings.kv, `lease ${place.name}`, (op) => {
        // The lease alone would look the same after another holder had come and gone.
        op.check({ key: place.stateKey, versionstamp: found.state.versionstamp });
        op.check({ key: place.leaseKey, versionstamp: found.lease.versionstamp });
        extend(op, place);
      });
      if (stamp) return new Lease(place, found, stamp);
      const left = deadline - settings.clock.now();
      if (left <= 0) throw place.busy();
      await sleep(settings, Math.min(pause * (1 + Math.random()) / 2, left));
    }
  }

  private constructor(place: Place, found: Sighting, stamp: string) {
    this.place = place;
    this.found = found;
    this.#stamp = stamp;
    this.#renewLater();
  }

  /** Commits what `build` adds if this is still the holder, and then keeps or ends the lease. */
  commit(build: Build, then?: "renew" | "release"): Promise<void> {
    return this.#inTurn(() => {
      if (this.#hasLapsed) throw this.#lost();
      return this.#transact(build, then);
    });
  }

  /**
   * Stops renewing, and lets go unless it has been replaced. After an `untidy` end the lease is left
   * as run out, as a crash would leave it, which tells the next holder to tidy up.
   */
  end(untidy: boolean): Promise<void> {
    const { settings, leaseKey } = this.place;
    this.#cancelRenewal?.();
    this.onLost = undefined;
    return this.#inTurn(async () => {
      if (!this.#stamp) return;
      const ended = untidy
        ? this.#transact((op) => op.set(leaseKey, { until: 0 }))
        : this.#transact(() => {}, "release");
      await ended.catch((error) => this.#stamp && report(settings, error));
      this.#stamp = undefined;
    });
  }

  get #hasLapsed(): boolean {
    const { clock, leaseMs } = this.place.settings;
    return clock.now() >= this.#awakeAt + leaseMs;
  }

  #inTurn(operate: () => Promise<void>): Promise<void> {
    const done = this.#latest.then(operate);
    this.#latest = done.catch(() => {});
    return done;
  }

  async #transact(build: Build, then?: "renew" | "release"): Promise<void> {
    const { place } = this;
    const held = this.#stamp;
    const stamp = held && await transact(place.settings.kv, `write ${place.name}`, (op) => {
      op.check({ key: place.leaseKey, versionstamp: held });
      build(op);
      if (then === "renew") extend(op, place);
      if (then === "release") op.delete(place.leaseKey);
    });
    if (then || !stamp) this.#stamp = then === "release" ? undefined : stamp;
    if (!stamp) throw this.#lost();
  }

  #renewLater(): void {
    const { clock, leaseMs } = this.place.settings;
    this.#awakeAt = clock.now();
    this.#cancelRenewal = after(clock, leaseMs / 3, () => {
      if (this.#hasLapsed) return this.onLost?.(this.#lost());
      this.#renewLater();
      if (!this.#isRenewalDue) this.#renew();
    });
  }

  async #renew(): Promise<void> {
    this.#isRenewalDue = true;
    try {
      await this.commit(() => this.#isRenewalDue = false, "renew");
    } catch (error) {
      if (!this.#stamp || this.#hasLapsed) this.onLost?.(error as SetpointError);
      // The database failed, and there is time for another try.
      else report(this.place.settings, error);
    }
  }

  #lost(): SetpointError {
    const { name, settings } = this.place;
    return new SetpointError(
      "LEASE_LOST",
      `The lease of ${name} was not renewed within ${settings.leaseMs} ms, so this call cannot ` +
        'write. What was committed stays, and the next holder finishes it. Raise "leaseMs".',
    );
  }
}

function extend(operation: KvAtomic, { leaseKey, settings }: Place): void {
  operation.set(leaseKey, { until: settings.clock.now() + settings.leaseMs });
}
