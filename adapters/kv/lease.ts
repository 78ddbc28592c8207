import { SetpointError } from "../../core/error.ts";
import { after, type Cancel } from "../../core/reconcile/timer.ts";
import { refuseNewer } from "./format.ts";
import { type KvAtomic, type KvEntry, transact } from "./kv_store.ts";
import type { Place } from "./place.ts";
import { report, sleep } from "./settings.ts";

/** The longest pause between two looks at a lease that someone else holds. */
const MAX_POLL_MS = 50;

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
 * it, and every write checks it. Clocks decide only when a takeover may happen.
 */
export class Lease {
  readonly place: Place;
  /** What was there when it was taken. */
  readonly found: Sighting;
  /** Called if a renewal finds that someone else has taken over. */
  onLost: ((error: SetpointError) => void) | undefined;
  #stamp: string | undefined;
  /** Operations go one at a time, since a renewal changes the stamp that the next must check. */
  #latest: Promise<unknown> = Promise.resolve();
  #cancelRenewal: Cancel | undefined;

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
  commit(build: (operation: KvAtomic) => void, then?: "renew" | "release"): Promise<void> {
    const { place } = this;
    const committed = this.#latest.then(async () => {
      const held = this.#stamp;
      const stamp = held && await transact(place.settings.kv, `write ${place.name}`, (op) => {
        op.check({ key: place.leaseKey, versionstamp: held });
        build(op);
        if (then === "renew") extend(op, place);
        if (then === "release") op.delete(place.leaseKey);
      });
      if (then || !stamp) this.#stamp = then === "release" ? undefined : stamp;
      if (!stamp) throw this.#lost();
    });
    this.#latest = committed.catch(() => {});
    return committed;
  }

  /**
   * Stops renewing, and lets go if it still holds. After an `untidy` end the lease is left as run
   * out, as a crash would leave it, which tells the next holder to tidy up.
   */
  async end(untidy: boolean): Promise<void> {
    const { settings, leaseKey } = this.place;
    this.#cancelRenewal?.();
    this.#cancelRenewal = this.onLost = undefined;
    await this.#latest;
    if (!this.#stamp) return;
    const ended = untidy
      ? this.commit((op) => op.set(leaseKey, { until: 0 }))
      : this.commit(() => {}, "release");
    await ended.catch((error) => this.#stamp && report(settings, error));
    this.#stamp = undefined;
  }

  #renewLater(): void {
    const { settings } = this.place;
    this.#cancelRenewal = after(settings.clock, settings.leaseMs / 3, async () => {
      try {
        await this.commit(() => {}, "renew");
      } catch (error) {
        if (!this.#stamp) return this.onLost?.(error as SetpointError);
        // The database failed, and there is time for another try.
        report(settings, error);
      }
      if (this.#cancelRenewal) this.#renewLater();
    });
  }

  #lost(): SetpointError {
    const { name, settings } = this.place;
    return new SetpointError(
      "LEASE_LOST",
      `Another holder took over ${name}, since the lease went ${settings.leaseMs} ms without ` +
        'renewal. What was committed stays, and that holder finishes it. Raise "leaseMs".',
    );
  }
}

function extend(operation: KvAtomic, { leaseKey, settings }: Place): void {
  operation.set(leaseKey, { until: settings.clock.now() + settings.leaseMs });
}
