import { SetpointError } from "../../error.ts";
import { after, type Cancel } from "../../timer.ts";
import { FailureReporter } from "../reporting.ts";
import type { Settings } from "../settings.ts";
import { isClosed } from "../storage/database.ts";
import { follow } from "../storage/follow.ts";
import { atTheLatest, backoff, sleep } from "../waiting.ts";
import { type ShareUpdate, ShareWriter } from "./share_writer.ts";

/** How often a process that waits reads the record, where the store announces nothing. */
const POLL_MS = 250;
/** The pause after the database has failed. */
const RETRY_MS = 500;
/** How long a place is kept for an id that is about to be loaded. */
const SET_ASIDE_MS = 1000;

/** A place under a limit, for one attempt. */
export interface Permit {
  isStarted: boolean;
  /** Called if the place could not be renewed, so that another process may have it. */
  onLost?(error: unknown): void;
}

export interface PermitRequest {
  /** Older requests go first. */
  since: number;
  onGranted(permit: Permit): void;
  /** There is no place now, and the request stays in line. Only a `rateLimit` knows a `retryAt`. */
  onDenied(retryAt: number | undefined): void;
}

/**
 * One process's side of a resolver's limit. All its ids share one entry in the limit's record, so
 * they take and free their places in one write, and the record grows only with the processes.
 */
export class SharedLimit {
  readonly resolverId: string;
  readonly #settings: Settings;
  readonly #writer: ShareWriter;
  readonly #failures: FailureReporter;
  /** Oldest first. */
  readonly #requests: PermitRequest[] = [];
  readonly #permits = new Set<Permit>();
  /** By id, the way to claim a place that was set aside. */
  readonly #setAside = new Map<string, () => Permit>();
  /** Settles when the next update to begin has ended. */
  #nextUpdate: Promise<void> | undefined;
  #latestUpdate = Promise.resolve();
  #cancelWake: Cancel | undefined;
  #cancelExpiry: Cancel | undefined;
  #stopFollowing: Cancel | undefined;

  constructor(settings: Settings, resolverId: string) {
    this.resolverId = resolverId;
    this.#settings = settings;
    this.#writer = new ShareWriter(settings, resolverId);
    this.#failures = new FailureReporter(settings);
  }

  /** Puts a request in line. Returns a function that takes it out again. */
  request(request: PermitRequest): Cancel {
    const requests = this.#requests;
    const place = requests.findLastIndex(({ since }) => since <= request.since) + 1;
    requests.splice(place, 0, request);
    this.#update();
    return () => {
      if (this.#remove(request)) this.#update();
    };
  }

  /** Notes that a permit's attempt begins now, unless the permit is lost. Says whether it may. */
  start(permit: Permit): boolean {
    // After a pause of this process, the timer for that may not have fired yet.
    if (this.#settings.clock.now() >= this.#writer.until) this.#losePermits();
    if (!this.#permits.has(permit)) return false;
    const { concurrency, rateLimit } = this.#settings.limits![this.resolverId];
    permit.isStarted = true;
    if (!rateLimit) return true;
    this.#writer.addStart(this.#settings.clock.now());
    if (concurrency === undefined) this.#permits.delete(permit);
    this.#update();
    return true;
  }

  release(permit: Permit): void {
    if (this.#permits.delete(permit)) this.#update();
  }

  /** Keeps a place for an id for a moment. Returns a function that frees it, unless it is claimed. */
  setAside(id: string, permit: Permit): Cancel {
    let isClaimed = false;
    const claim = () => {
      isClaimed = true;
      end();
      return permit;
    };
    const end = atTheLatest(this.#settings.clock, SET_ASIDE_MS, () => {
      if (this.#setAside.get(id) === claim) this.#setAside.delete(id);
      if (!isClaimed) this.release(permit);
    });
    permit.onLost = end;
    this.#setAside.set(id, claim);
    return end;
  }

  /** The place that was set aside for an id, if there is one. */
  claim(id: string): Permit | undefined {
    return this.#setAside.get(id)?.();
  }

  /** Resolves when the changes so far have been written, or have failed to be. */
  flush(): Promise<void> {
    return this.#latestUpdate;
  }

  /** Updates go one at a time, and one serves all the changes that were made before it began. */
  #update(): Promise<void> {
    this.#nextUpdate ??= this.#latestUpdate.then(async () => {
      this.#nextUpdate = undefined;
      try {
        await this.#updateNow();
        this.#failures.succeeded();
      } catch (error) {
        this.#failures.failed(error);
        this.#afterFailure(error);
      }
    });
    this.#latestUpdate = this.#nextUpdate;
    return this.#nextUpdate;
  }

  async #updateNow(): Promise<void> {
    for (let tries = 0;; tries++) {
      let requests: PermitRequest[] = [];
      const update = await this.#writer.update(() => {
        if (this.#settings.clock.now() >= this.#writer.until) this.#losePermits();
        requests = [...this.#requests];
        return {
          held: this.#permits.size,
          unstarted: [...this.#permits].filter(({ isStarted }) => !isStarted).length,
          waitingSince: requests.map(({ since }) => since),
        };
      });
      if (update) return this.#apply(update, requests);
      if (tries > 0) await sleep(this.#settings.clock, backoff(tries, 50));
    }
  }

  #apply(update: ShareUpdate, requests: PermitRequest[]): void {
    const { clock, leaseMs } = this.#settings;
    for (const [n, request] of requests.entries()) {
      if (n >= update.granted) request.onDenied(update.retryAt(n));
      else if (this.#remove(request)) {
        const permit = { isStarted: false };
        this.#permits.add(permit);
        request.onGranted(permit);
      }
    }

    const { until } = this.#writer;
    const isWaiting = this.#requests.length > 0;
    const hasPermits = this.#permits.size > 0;
    const renewAt = until > 0 && (isWaiting || hasPermits) ? until - leaseMs * 2 / 3 : Infinity;
    this.#wakeAt(Math.min(renewAt, isWaiting ? update.changesAt : Infinity));
    this.#cancelExpiry?.();
    if (hasPermits) {
      this.#cancelExpiry = after(
        clock,
        Math.max(until - clock.now(), 0),
        () => this.#losePermits(),
      );
    }
    this.#followIf(isWaiting);
  }

  /** The ids that wait are let go as if there were no place. A share that stays behind runs out. */
  #afterFailure(error: unknown): void {
    const now = this.#settings.clock.now();
    for (const request of [...this.#requests]) request.onDenied(undefined);
    const isNeeded = this.#requests.length > 0 || now < this.#writer.until;
    this.#wakeAt(isNeeded && !isClosed(error) ? now + RETRY_MS : Infinity);
    if (this.#permits.size === 0) this.#cancelExpiry?.();
    this.#followIf(false);
  }

  #wakeAt(at: number): void {
    const { clock } = this.#settings;
    this.#cancelWake?.();
    if (at === Infinity) return;
    this.#cancelWake = after(clock, Math.max(at - clock.now(), 1), () => this.#update());
  }

  #followIf(isWanted: boolean): void {
    if (isWanted) {
      const subject = { settings: this.#settings, name: this.#writer.name };
      this.#stopFollowing ??= follow(subject, [this.#writer.key], POLL_MS, () => this.#update());
    } else {
      this.#stopFollowing?.();
      this.#stopFollowing = undefined;
    }
  }

  #losePermits(): void {
    if (this.#permits.size === 0) return;
    const error = new SetpointError(
      "LEASE_LOST",
      `A place under ${this.#writer.name} was not renewed within ${this.#settings.leaseMs} ms, so ` +
        'its run is aborted. The next holder runs it again. Raise "leaseMs".',
    );
    const lost = [...this.#permits];
    this.#permits.clear();
    for (const permit of lost) permit.onLost?.(error);
  }

  #remove(request: PermitRequest): boolean {
    const index = this.#requests.indexOf(request);
    if (index >= 0) this.#requests.splice(index, 1);
    return index >= 0;
  }
}
