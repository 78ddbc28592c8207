import { after, type Cancel } from "../../timer.ts";
import type { Settings } from "../settings.ts";
import type { StopSignal } from "../stop_signal.ts";
import { atTheLatest, once } from "../waiting.ts";

/** With no `concurrency`, how many activations begin at a time, so that a burst floods nothing. */
const PACED_SLOTS = 16;
/** How long one of those keeps its slot once its work has begun, so that it holds up no other id. */
const PACED_SLOT_MS = 500;
/** How long it may take to get there. If that counted, a slow database would bunch the starts up. */
const LOADING_MS = 5000;

/** The right to work on one id. Calling a method again does nothing. */
export interface Slot {
  /** The activation has loaded its id, and its work has begun or has to wait. */
  start(): void;
  /** The activation is only waiting. Under `concurrency` it keeps the slot, since it will go on. */
  idle(): void;
  release(): void;
}

const NO_SLOT: Slot = { start() {}, idle() {}, release() {} };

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
    const endWork = this.markAtWork();
    const free = once(() => {
      this.#taken--;
      this.#admit();
    });
    this.#taken++;
    const isPaced = concurrency === undefined;
    let cancelTimer: Cancel | undefined = isPaced ? after(clock, LOADING_MS, free) : undefined;
    const start = once(() => {
      cancelTimer?.();
      cancelTimer &&= after(clock, PACED_SLOT_MS, free);
    });
    const release = () => {
      cancelTimer?.();
      cancelTimer = undefined;
      free();
      endWork();
    };
    return { start, idle: isPaced ? release : () => {}, release };
  }
}
