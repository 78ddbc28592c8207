import { after, type Cancel } from "../../timer.ts";
import type { StopSignal } from "../stop_signal.ts";
import type { Settings } from "../settings.ts";

/** How many visits begin at a time, so that a backlog does not flood the services. */
const SLOTS = 16;
/** How long one may keep its slot, so that long work holds up no other id. */
const SLOT_MS = 500;

/** Paces the visits that nobody has called for by id, and keeps apart those that may be fatal. */
export class Slots {
  readonly #settings: Settings;
  #taken = 0;
  readonly #waiting: (() => void)[] = [];
  /** How many ordinary visits are at work, with or without a slot. */
  #atWork = 0;
  #onQuiet: (() => void) | undefined;
  /** Whether a visit has the process to itself. */
  #isReserved = false;
  /** Resolves when the next may go alone. */
  #nextAlone = Promise.resolve();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Waits for a slot, and gives the function that says that the work in it is over. */
  async take(): Promise<() => void> {
    await new Promise<void>((resolve) => {
      this.#waiting.push(resolve);
      this.#admit();
    });
    const free = this.#within(SLOT_MS, () => {
      this.#taken--;
      this.#admit();
    });
    let isOver = false;
    return () => {
      if (isOver) return;
      isOver = true;
      if (--this.#atWork === 0) this.#onQuiet?.();
      free();
    };
  }

  /**
   * As `take`, for an id whose holders keep dying: whatever is in flight beside it shares the blame.
   * Work may last for ever, so each of the waits that keep visits apart has a limit.
   */
  async takeAll(stop?: StopSignal): Promise<() => void> {
    const { leaseMs, waitMs } = this.#settings;
    const before = this.#nextAlone;
    let admitNext: () => void;
    this.#nextAlone = new Promise((resolve) => admitNext = resolve);
    await before;
    if (this.#atWork > 0 && !stop?.isStopped) {
      await new Promise<void>((resolve) => this.#onQuiet = this.#within(leaseMs, resolve));
    }
    this.#isReserved = true;
    const admitOthers = this.#within(leaseMs, () => {
      this.#isReserved = false;
      this.#admit();
    });
    return this.#within(Math.max(waitMs, leaseMs), () => (admitOthers(), admitNext()));
  }

  #admit(): void {
    while (!this.#isReserved && this.#taken < SLOTS && this.#waiting.length > 0) {
      this.#taken++;
      this.#atWork++;
      this.#waiting.shift()!();
    }
  }

  /** Calls `fn` once: after `ms`, or sooner by the function that this gives. */
  #within(ms: number, fn: () => void): () => void {
    const fire = () => {
      if (!cancel) return;
      cancel();
      cancel = undefined;
      fn();
    };
    let cancel: Cancel | undefined = after(this.#settings.clock, ms, fire);
    return fire;
  }
}
