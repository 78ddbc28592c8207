import type { Activator } from "./activator.ts";
import { isTaken } from "../leases/lease_monitor.ts";
import { isClosed } from "../storage/database.ts";
import { StopSignal } from "../stop_signal.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { type EncodedEvent, post } from "../events/send.ts";
import { backoff, Failures, sleep } from "../settings.ts";

/** The longest pause between two looks at an event that a holder has yet to apply. */
const MAX_POLL_MS = 500;
/** How many visits may fail before the events are left to `serve` and `resume`. */
const MAX_FAILURES = 4;

/** What a courier is to see through. */
interface Errand {
  /** The number of the last event that this process sent, if that is known. */
  last: number | undefined;
  /** Whether there is news since the courier last looked. */
  isFresh: boolean;
  done?: Promise<void>;
}

/**
 * Sends events, and sees that each is applied: by the id's holder or, if there is none, or it dies
 * or leaves first, by a visit from here.
 */
export class EventDelivery {
  readonly #activator: Activator;
  /** By id, the latest of the sends, which are stored in the order of their calls. */
  readonly #sends = new Map<string, Promise<unknown>>();
  readonly #errands = new Map<string, Errand>();
  #shift = new StopSignal();

  constructor(activator: Activator) {
    this.#activator = activator;
    activator.onMailLeft = (keys) => this.#dispatch(keys, undefined);
  }

  async send(keys: RecordKeys, encoded: EncodedEvent): Promise<void> {
    const { id } = keys;
    const next = () => post(keys, encoded);
    const posted = this.#sends.get(id)?.then(next, next) ?? next();
    this.#sends.set(id, posted);
    try {
      const number = await posted;
      if (number === undefined) return;
      this.#activator.alert(keys);
      this.#dispatch(keys, number);
    } finally {
      if (this.#sends.get(id) === posted) this.#sends.delete(id);
    }
  }

  /** Ends the visits under way, and resolves when they have handed back their leases. */
  async recall(): Promise<void> {
    const errands = [...this.#errands.values()];
    this.#errands.clear();
    this.#shift.call();
    this.#shift = new StopSignal();
    await Promise.all(errands.map(({ done }) => done));
  }

  #dispatch(keys: RecordKeys, last: number | undefined): void {
    const running = this.#errands.get(keys.id);
    if (running) return void Object.assign(running, { last, isFresh: true });
    const errand: Errand = { last, isFresh: true };
    this.#errands.set(keys.id, errand);
    errand.done = this.#deliver(keys, errand, this.#shift);
  }

  async #deliver(keys: RecordKeys, errand: Errand, stop: StopSignal): Promise<void> {
    const activator = this.#activator;
    const failures = new Failures(activator.settings);
    for (let tries = 1, failed = 0; !stop.isStopped && failed < MAX_FAILURES; tries++) {
      errand.isFresh = false;
      try {
        const found = await activator.turns.monitor.look(keys);
        const isHeld = activator.turns.has(keys.id) || isTaken(found.leaseStatus);
        const isDone = found.inbox.versionstamp === null ||
          (isHeld
            ? await isApplied(keys, errand.last)
            : await activator.tend(keys, found, noop, stop));
        if (isDone && !errand.isFresh) break;
        if (isDone) tries = 0;
      } catch (error) {
        if (isClosed(error)) break;
        failures.add(error);
        tries = 6 + ++failed;
      }
      if (tries > 0) await sleep(activator.settings, backoff(tries, MAX_POLL_MS), stop);
    }
    if (this.#errands.get(keys.id) === errand) this.#errands.delete(keys.id);
  }
}

async function isApplied(keys: RecordKeys, number: number | undefined): Promise<boolean> {
  if (number === undefined) return false;
  const [message] = await keys.get(keys.messageKey(number));
  return message.versionstamp === null;
}

function noop(): void {}
