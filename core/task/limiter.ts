import type { Clock } from "../timer.ts";
import type { TaskSpec } from "./types.ts";

/** Applies `concurrency` and `rateLimit` to the tasks of one kind. */
export class Limiter {
  /** When the latest tasks started, in a ring whose oldest entry is at `#oldest`. */
  readonly starts: number[] = [];
  /** How many tasks are in flight. */
  active = 0;
  readonly #spec: TaskSpec;
  readonly #clock: Clock;
  #oldest = 0;

  constructor(spec: TaskSpec, clock: Clock) {
    this.#spec = spec;
    this.#clock = clock;
  }

  /** How long until another task may start. `Infinity` means until one has ended. */
  get waitMs(): number {
    const { starts } = this;
    const { concurrency = Infinity, rateLimit } = this.#spec;
    if (this.active >= concurrency) return Infinity;
    if (!rateLimit || starts.length < rateLimit.runs) return 0;
    const now = this.#clock.now();
    // A start that lies ahead is from before the clock was set back.
    starts[this.#oldest] = Math.min(starts[this.#oldest], now);
    return Math.max(starts[this.#oldest] + rateLimit.perMs! - now, 0);
  }

  /** Counts a start towards the rate limit. */
  countStart(): void {
    const { starts } = this;
    const runs = this.#spec.rateLimit?.runs ?? Infinity;
    if (runs === Infinity) return;
    if (starts.length < runs) {
      starts.push(this.#clock.now());
    } else {
      starts[this.#oldest] = this.#clock.now();
      this.#oldest = (this.#oldest + 1) % starts.length;
    }
  }
}
