import type { Host } from "./host.ts";
import { isTaken } from "../holding/lookout.ts";
import { isClosed } from "../store/database.ts";
import { Halt } from "../store/halt.ts";
import type { Place } from "../store/place.ts";
import { type Letter, post } from "../send.ts";
import { backoff, Failures, sleep } from "../store/settings.ts";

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
export class Couriers {
  readonly #host: Host;
  /** By id, the latest of the sends, which are stored in the order of their calls. */
  readonly #sends = new Map<string, Promise<unknown>>();
  readonly #errands = new Map<string, Errand>();
  #shift = new Halt();

  constructor(host: Host) {
    this.#host = host;
    host.onMailLeft = (place) => this.#dispatch(place, undefined);
  }

  async send(place: Place, letter: Letter): Promise<void> {
    const { id } = place;
    const next = () => post(place, letter);
    const posted = this.#sends.get(id)?.then(next, next) ?? next();
    this.#sends.set(id, posted);
    try {
      const number = await posted;
      if (number === undefined) return;
      this.#host.alert(place);
      this.#dispatch(place, number);
    } finally {
      if (this.#sends.get(id) === posted) this.#sends.delete(id);
    }
  }

  /** Ends the visits under way, and resolves when they have handed back their leases. */
  async recall(): Promise<void> {
    const errands = [...this.#errands.values()];
    this.#errands.clear();
    this.#shift.call();
    this.#shift = new Halt();
    await Promise.all(errands.map(({ done }) => done));
  }

  #dispatch(place: Place, last: number | undefined): void {
    const running = this.#errands.get(place.id);
    if (running) return void Object.assign(running, { last, isFresh: true });
    const errand: Errand = { last, isFresh: true };
    this.#errands.set(place.id, errand);
    errand.done = this.#deliver(place, errand, this.#shift);
  }

  async #deliver(place: Place, errand: Errand, halt: Halt): Promise<void> {
    const host = this.#host;
    const failures = new Failures(host.settings);
    for (let tries = 1, failed = 0; !halt.isCalled && failed < MAX_FAILURES; tries++) {
      errand.isFresh = false;
      try {
        const found = await host.turns.lookout.look(place);
        const isHeld = host.turns.has(place.id) || isTaken(found.standing);
        const isDone = found.inbox.versionstamp === null ||
          (isHeld
            ? await isApplied(place, errand.last)
            : await host.tend(place, found, noop, halt));
        if (isDone && !errand.isFresh) break;
        if (isDone) tries = 0;
      } catch (error) {
        if (isClosed(error)) break;
        failures.add(error);
        tries = 6 + ++failed;
      }
      if (tries > 0) await sleep(host.settings, backoff(tries, MAX_POLL_MS), halt);
    }
    if (this.#errands.get(place.id) === errand) this.#errands.delete(place.id);
  }
}

async function isApplied(place: Place, number: number | undefined): Promise<boolean> {
  if (number === undefined) return false;
  const [message] = await place.get(place.messageKey(number));
  return message.versionstamp === null;
}

function noop(): void {}
