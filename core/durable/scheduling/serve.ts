import type { SharedLimit } from "../limits/shared_limit.ts";
import { report } from "../reporting.ts";
import type { StopSignal } from "../stop_signal.ts";
import { pruneIndex } from "../storage/indexes.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import type { Activator } from "./activator.ts";
import { admitAllEvents } from "./admit_events.ts";
import { idsWithEvents, isDue, type Listing, TimeIndex, withoutHeld } from "./due.ts";
import type { EventDelivery } from "./event_delivery.ts";
import { activateWaiter, waitersOf, waitForPermit } from "./limit_waiters.ts";
import { Penalties } from "./penalties.ts";
import { Poller } from "./poller.ts";
import type { Slot } from "./slots.ts";

/** The longest pause between two readings of an index of work. */
const POLL_MS = 500;
/** The same for timed events, most of which are seen well ahead of their time. */
const EVENTS_POLL_MS = 750;

/**
 * One call of `serve`. Each index has a poller of its own, so that a backlog in one holds up no
 * other. A stream of new events must not keep retries and crashed work from their turn.
 */
export class Server {
  readonly #activator: Activator;
  readonly #delivery: EventDelivery;
  readonly #stop: StopSignal;
  readonly #activations = new Map<string, Promise<void>>();
  readonly #penalties: Penalties;
  readonly #inboxPoller: Poller;

  constructor(activator: Activator, delivery: EventDelivery, stop: StopSignal) {
    this.#activator = activator;
    this.#delivery = delivery;
    this.#stop = stop;
    this.#penalties = new Penalties(activator.settings.clock);
    this.#inboxPoller = new Poller(activator.settings, POLL_MS, () => this.#scanInboxes());
  }

  /** Rejects only if the database is closed under it. */
  async run(): Promise<void> {
    const { settings, limits } = this.#activator;
    const pollers = [
      this.#inboxPoller,
      new Poller(settings, POLL_MS, () => this.#scanDue()),
      new Poller(settings, EVENTS_POLL_MS, () => this.#scanEvents()),
      ...limits.map((limit) => new Poller(settings, POLL_MS, () => this.#scanWaiters(limit))),
    ];
    const runs = pollers.map((poller) => poller.run(this.#stop));
    try {
      await Promise.all(runs);
    } finally {
      this.#stop.stop();
      await Promise.allSettled(runs);
      await Promise.all(this.#activations.values());
      await Promise.all(limits.map((limit) => limit.flush()));
    }
  }

  #scanInboxes(): Promise<void> {
    return this.#activateAll(idsWithEvents(this.#activator.settings));
  }

  async #scanDue(): Promise<number | undefined> {
    const { settings } = this.#activator;
    const index = new TimeIndex(settings, ["due"], settings.clock.now());
    await this.#activateAll(index);
    this.#penalties.prune();
    return index.nextAt;
  }

  async #activateAll(pages: AsyncIterable<Listing[]>): Promise<void> {
    const { slots } = this.#activator;
    // The quarantine forms its groups once it knows all the suspects.
    const endWork = slots.markAtWork();
    try {
      for await (const page of pages) {
        if (this.#stop.isStopped) return;
        for (const { keys, listing } of shuffled(await this.#candidates(page))) {
          const slot = await slots.take(this.#stop);
          // Another poller may have reached the id while this one waited for the slot.
          const isTried = this.#activations.has(keys.id) || this.#penalties.has(keys.id);
          if (this.#stop.isStopped || isTried) slot.release();
          else this.#track(keys.id, this.#activateIfDue(keys, listing, slot));
        }
      }
    } finally {
      endWork();
    }
  }

  #scanEvents(): Promise<number | undefined> {
    return admitAllEvents(this.#activator, {
      shouldSkip: (id) => this.#stop.isStopped || this.#penalties.has(id),
      onAdmitted: () => this.#inboxPoller.hurry(),
      onFailed: (id, error) => this.#fail(id, error),
    });
  }

  async #scanWaiters(limit: SharedLimit): Promise<void> {
    const stop = this.#stop;
    for await (const page of waitersOf(this.#activator, limit, Infinity)) {
      for (const waiter of await this.#candidates(page)) {
        const permit = await waitForPermit(limit, waiter.listing.at!, stop);
        if (!permit) return;
        const { id } = waiter.keys;
        if (this.#activations.has(id)) limit.release(permit);
        else this.#track(id, activateWaiter(this.#activator, limit, waiter, permit, stop));
      }
    }
  }

  #candidates(page: Listing[]) {
    const isSeenTo = (id: string) => this.#activations.has(id) || this.#delivery.has(id);
    const wanted = page.filter(({ id }) => !isSeenTo(id) && !this.#penalties.has(id));
    return withoutHeld(this.#activator, wanted);
  }

  async #activateIfDue(keys: RecordKeys, { key }: Listing, slot: Slot): Promise<void> {
    const activator = this.#activator;
    try {
      const found = await activator.leases.monitor.observe(keys);
      if (key) await pruneIndex(keys, found.state, key);
      if (!isDue(keys, found, activator.settings.clock.now())) return;
      await activator.activateIfFree(keys, found, slot, { stop: this.#stop, deletesExpired: true });
    } finally {
      slot.release();
    }
  }

  #track(id: string, activation: Promise<unknown>): void {
    const ended = activation
      .then(() => this.#penalties.succeeded(id), (error) => this.#fail(id, error))
      .finally(() => this.#activations.delete(id));
    this.#activations.set(id, ended);
  }

  #fail(id: string, error: unknown): void {
    this.#penalties.failed(id);
    report(this.#activator.settings, error);
  }
}

/** Servers that went through a page in one order would all reach for the same id. */
function shuffled<T>(items: T[]): T[] {
  for (let n = items.length - 1; n > 0; n--) {
    const other = Math.floor(Math.random() * (n + 1));
    [items[n], items[other]] = [items[other], items[n]];
  }
  return items;
}
