import { messageOf } from "../../error.ts";
import { TimerQueue } from "../timer_queue.ts";
import type { Ambience } from "./ambience.ts";
import { seeded, uuidFrom } from "./random.ts";
import { turn } from "./turn.ts";

/** 1 January 2025. A time of 0 in a fact is then long past, as it is in a real program. */
const START = 1_735_689_600_000;
/** How often the runtime may pause in one step. It does so once in 1,000 passes. */
const MAX_PAUSES = 100;
/** How many timers of its own a fake may use up in one step. */
const MAX_DELAYS = 10_000;

/** The time and the chance of one schedule. */
export class Surroundings implements Ambience {
  readonly clock: TimerQueue = new TimerQueue(START);
  readonly random: () => number = seeded(0);
  readonly now: () => number = this.clock.now;
  /** Whether a step was still making work when it was given up on. */
  isSpinning = false;
  /** Timers that are no steps: each fires before the step that set it is over. */
  readonly #pauses = new TimerQueue(0);
  /** The waits that no schedule controls, each with the global that began it. None ever ends. */
  readonly #escapes = new Set<{ via: string }>();
  readonly #onWarning: (text: string) => void;
  #pausesLeft = 0;
  #isFakeAtWork = false;

  constructor(onWarning: (text: string) => void) {
    this.#onWarning = onWarning;
  }

  /** The global that began a wait which no schedule controls, if one has not been called off. */
  get escape(): string | undefined {
    for (const { via } of this.#escapes) return via;
    return undefined;
  }

  /** Does the work of one step, and all that follows from it with no help from outside. */
  async run(work: () => void, isFakeAtWork = false): Promise<void> {
    this.#isFakeAtWork = isFakeAtWork;
    this.#pausesLeft = MAX_PAUSES;
    await turn(this, work);
    for (let count = 0; this.#pauses.timers.length > 0 && !this.isSpinning; count++) {
      if (count === MAX_DELAYS || this.#pausesLeft < 0) this.isSpinning = true;
      else await turn(this, this.#pauses.fireNext);
    }
  }

  randomUUID(): string {
    return uuidFrom(this.random);
  }

  warn(...parts: unknown[]): void {
    this.#onWarning(parts.map(messageOf).join(" "));
  }

  setTimer(name: string, callback: () => void, ms: number): unknown {
    // A fake's latency says nothing, since its answer is tried at every point anyway.
    if (this.#isFakeAtWork && name === "setTimeout") return this.#pauses.setTimeout(callback, ms);
    return this.#escapeVia(name);
  }

  setPause(callback: () => void): unknown {
    this.#pausesLeft--;
    return this.#pauses.setTimeout(callback);
  }

  /** It runs fast, so that a loop which would freeze the step is paused, and always at one point. */
  realNow(): number {
    return this.#pauses.time += 1000;
  }

  clearTimer(handle: unknown): void {
    this.#pauses.clearTimeout(handle);
    this.#escapes.delete(handle as never);
  }

  fetch(): Promise<never> {
    this.#escapeVia("fetch");
    return new Promise(() => {});
  }

  #escapeVia(via: string): object {
    const wait = { via };
    this.#escapes.add(wait);
    return wait;
  }
}
