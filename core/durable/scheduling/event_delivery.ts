import type { EncodedEvent } from "../events/encode_event.ts";
import { post } from "../events/post.ts";
import { admitStaged, listStaged, stage } from "../events/staged.ts";
import { isTaken } from "../leases/lease_monitor.ts";
import { FailureReporter, report } from "../reporting.ts";
import { StopSignal } from "../stop_signal.ts";
import { isClosed } from "../storage/database.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { backoff, sleep } from "../waiting.ts";
import type { Activator } from "./activator.ts";

/** The longest pause between two looks at an event that a holder has yet to apply. */
const MAX_POLL_MS = 500;
/** How many activations may fail before the events are left to `serve` and `resume`. */
const MAX_FAILURES = 4;

/** One id's events that this process is seeing through. */
interface Delivery {
  /** The number of the last event that this process sent, if that is known. */
  last: number | undefined;
  /** Whether an event has been sent since the latest try began. */
  hasNewEvents: boolean;
  done?: Promise<void>;
}

/**
 * Stores events, and sees that each is applied: by the id's holder or, if there is none, or it dies
 * or leaves first, by an activation in this process.
 */
export class EventDelivery {
  readonly #activator: Activator;
  /** By id, the latest of the writes, which are made in the order of their calls. */
  readonly #writes = new Map<string, Promise<unknown>>();
  readonly #deliveries = new Map<string, Delivery>();
  #stop = new StopSignal();

  constructor(activator: Activator) {
    this.#activator = activator;
    activator.onEventsLeft = (keys) => this.#start(keys, undefined);
  }

  /** Whether this process is seeing to an id's events. */
  has(id: string): boolean {
    return this.#deliveries.has(id);
  }

  async send(keys: RecordKeys, event: EncodedEvent): Promise<void> {
    const number = await this.#inOrder(keys, () => post(keys, event));
    if (number === undefined) return;
    this.#activator.checkInbox(keys);
    this.#start(keys, number);
  }

  /** Stores an event in the app's transaction, and delivers it if that commits. */
  sendInTransaction(keys: RecordKeys, event: EncodedEvent, client: object): Promise<void> {
    const { settings } = this.#activator;
    const stop = this.#stop;
    const deliver = async () => {
      if (stop.isStopped) return;
      await this.#inOrder(keys, async () => admitStaged(keys, await listStaged(keys)));
      this.#activator.checkInbox(keys);
      if (!stop.isStopped) this.#start(keys, undefined);
    };
    const onEnd = () => deliver().catch((error) => report(settings, error));
    return stage(keys, event, client, settings.sendOnly ? undefined : onEnd);
  }

  /** Ends the activations under way, and resolves when they have released their leases. */
  async stopAll(): Promise<void> {
    const deliveries = [...this.#deliveries.values()];
    this.#deliveries.clear();
    this.#stop.stop();
    this.#stop = new StopSignal();
    await Promise.all(deliveries.map(({ done }) => done));
  }

  async #inOrder<T>({ id }: RecordKeys, write: () => Promise<T>): Promise<T> {
    const written = this.#writes.get(id)?.then(write, write) ?? write();
    this.#writes.set(id, written);
    try {
      return await written;
    } finally {
      if (this.#writes.get(id) === written) this.#writes.delete(id);
    }
  }

  #start(keys: RecordKeys, last: number | undefined): void {
    if (keys.settings.sendOnly) return;
    const running = this.#deliveries.get(keys.id);
    if (running) {
      running.last = last;
      running.hasNewEvents = true;
      return;
    }
    const delivery: Delivery = { last, hasNewEvents: true };
    this.#deliveries.set(keys.id, delivery);
    delivery.done = this.#deliver(keys, delivery, this.#stop);
  }

  async #deliver(keys: RecordKeys, delivery: Delivery, stop: StopSignal): Promise<void> {
    const { settings } = keys;
    const failures = new FailureReporter(settings);
    let failed = 0;
    for (let tries = 1; !stop.isStopped && failed < MAX_FAILURES; tries++) {
      try {
        const isDone = await this.#tryOnce(keys, delivery, stop);
        if (isDone && !delivery.hasNewEvents) break;
        if (isDone) tries = 0;
      } catch (error) {
        if (isClosed(error)) break;
        failures.failed(error);
        failed++;
        tries = 6 + failed;
      }
      if (tries > 0) await sleep(settings.clock, backoff(tries, MAX_POLL_MS), stop);
    }
    if (this.#deliveries.get(keys.id) === delivery) this.#deliveries.delete(keys.id);
  }

  /** Says whether the events have been applied. */
  async #tryOnce(keys: RecordKeys, delivery: Delivery, stop: StopSignal): Promise<boolean> {
    const activator = this.#activator;
    const slot = await activator.slots.take(stop);
    try {
      if (stop.isStopped) return true;
      delivery.hasNewEvents = false;
      const found = await activator.leases.monitor.observe(keys);
      if (found.inbox.versionstamp === null) return true;
      const isHeld = activator.leases.has(keys.id) || isTaken(found.leaseStatus);
      if (!isHeld) return await activator.activateIfFree(keys, found, slot, { stop });
      if (delivery.last === undefined) return false;
      const [message] = await keys.get(keys.messageKey(delivery.last));
      return message.versionstamp === null;
    } finally {
      slot.release();
    }
  }
}
