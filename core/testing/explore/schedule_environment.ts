import { messageOf } from "../../error.ts";
import { TimerQueue } from "../timer_queue.ts";
import type { FakeEnvironment } from "./fake_globals.ts";
import { seeded, uuidFrom } from "./random.ts";
import { turn } from "./turn.ts";

/** 1 January 2025. A time of 0 in a fact is then long past, as it is in a real program. */
const START = 1_735_689_600_000;
/** How often the runtime may pause in one step. It does so once in 1,000 passes. */
const MAX_PAUSES = 100;
/** How many timers of its own a fake may use up in one step. */
const MAX_DELAYS = 10_000;

/** The clock, the random numbers and the fake globals of one schedule. */
export class ScheduleEnvironment implements FakeEnvironment {
  readonly clock: TimerQueue = new TimerQueue(START);
  readonly random: () => number = seeded(0);
  readonly now: () => number = this.clock.now;
  /** Whether a step was abandoned because it kept making more work. */
  isSpinning = false;
  /** Timers that do not become steps. Each fires within the step that set it. */
  readonly #pauses = new TimerQueue(0);
  /** The waits that no schedule controls, each with the global that began it. They never end. */
  readonly #uncontrolledWaits = new Set<{ via: string }>();
  readonly #onWarning: (text: string) => void;
  #pausesLeft = 0;
  #isFakeAtWork = false;

  constructor(onWarning: (text: string) => void) {
    this.#onWarning = onWarning;
  }

  /** The global that began a wait which no schedule controls, unless the wait was cleared. */
  get uncontrolledWait(): string | undefined {
    const [first] = this.#uncontrolledWaits;
    return first?.via;
  }

  /** Does the work of one step, then runs the promises and pauses that the work has started. */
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
    // A fake's delay is skipped, since its response is tried at every point of a schedule anyway.
    if (this.#isFakeAtWork && name === "setTimeout") return this.#pauses.setTimeout(callback, ms);
    return this.#addUncontrolledWait(name);
  }

  setPause(callback: () => void): unknown {
    this.#pausesLeft--;
    return this.#pauses.setTimeout(callback);
  }

  /** Jumps a second on each read, so the runtime always pauses a busy loop at the same point. */
  realNow(): number {
    this.#pauses.time += 1000;
    return this.#pauses.time;
  }

  clearTimer(handle: unknown): void {
    this.#pauses.clearTimeout(handle);
    this.#uncontrolledWaits.delete(handle as never);
  }

  fetch(): Promise<never> {
    this.#addUncontrolledWait("fetch");
    return new Promise(() => {});
  }

  #addUncontrolledWait(via: string): object {
    const wait = { via };
    this.#uncontrolledWaits.add(wait);
    return wait;
  }
}
