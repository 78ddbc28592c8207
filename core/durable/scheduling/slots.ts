import type { Settings } from "../settings.ts";
import type { StopSignal } from "../stop_signal.ts";
import { atTheLatest, once } from "../waiting.ts";

/** With no `concurrency`, how many activations begin at a time, so that a burst floods nothing. */
const PACED_SLOTS = 16;
/** How long one of those may keep its slot, so that long work holds up no other id. */
const PACED_SLOT_MS = 500;

/** The right to work on one id. Calling a method again does nothing. */
export interface Slot {
  /** The activation is only waiting. Under `concurrency` it keeps the slot, since it will go on. */
  idle(): void;
  release(): void;
}

const NO_SLOT: Slot = { idle() {}, release() {} };

/** Bounds or paces the activations of `send`, `serve` and `resume`. */
export class Slots {
  readonly #settings: Settings;
  #taken = 0;
  readonly #waiting = new Set<() => void>();
  /** These go first, and also during a pause. */
  readonly #urgent = new Set<() => void>();
  /** How many activations and scans are at work, with or without a slot. */
  #atWork = 0;
  #onQuiet: (() => void) | undefined;
  #isPaused = false;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Waits for a slot. After `stop`, it resolves at once, with a slot that counts for nothing. */
  take(stop?: StopSignal, isUrgent = false): Promise<Slot> {
    if (stop?.isStopped) return Promise.resolve(NO_SLOT);
    const line = isUrgent ? this.#urgent : this.#waiting;
    return new Promise((resolve) => {
      const leaveLine = (slot: Slot) => {
        line.delete(admit);
        unsubscribe?.();
        resolve(slot);
      };
      const admit = () => leaveLine(this.#open());
      const unsubscribe = stop?.listen(() => leaveLine(NO_SLOT));
      line.add(admit);
      this.#admit();
    });
  }

  /** Keeps `whenQuiet` waiting until the returned function is called. */
  markAtWork(): () => void {
    this.#atWork++;
    return once(() => {
      this.#atWork--;
      if (this.#atWork === 0) this.#onQuiet?.();
    });
  }

  /** Resolves when nothing is at work, or after `ms`. One caller at a time may wait. */
  whenQuiet(ms: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.#atWork === 0) resolve();
      else this.#onQuiet = atTheLatest(this.#settings.clock, ms, resolve);
    });
  }

  /** Admits only what is urgent for `ms`, or until the returned function is called. */
  pause(ms: number): () => void {
    this.#isPaused = true;
    return atTheLatest(this.#settings.clock, ms, () => {
      this.#isPaused = false;
      this.#admit();
    });
  }

  #admit(): void {
    const { concurrency = PACED_SLOTS } = this.#settings;
    for (const line of this.#isPaused ? [this.#urgent] : [this.#urgent, this.#waiting]) {
      for (const admit of line) {
        if (this.#taken >= concurrency) return;
        admit();
      }
    }
  }

  #open(): Slot {
    const { clock, concurrency } = this.#settings;
    const isPaced = concurrency === undefined;
    const freeNow = () => {
      this.#taken--;
      this.#admit();
    };
    this.#taken++;
    const free = isPaced ? atTheLatest(clock, PACED_SLOT_MS, freeNow) : once(freeNow);
    const endWork = this.markAtWork();
    const release = () => {
      free();
      endWork();
    };
    return { idle: isPaced ? release : () => {}, release };
  }
}
