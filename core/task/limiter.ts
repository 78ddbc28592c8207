import type { Clock } from "../timer.ts";
import type { TaskSpec } from "./types.ts";

/** Applies `concurrency` and `rateLimit` to the tasks of one kind. */
export class Limiter {
  /** When the latest tasks started, oldest first. */
  readonly starts: number[] = [];
  /** How many tasks are in flight. */
  active = 0;
  readonly #spec: TaskSpec;
  readonly #clock: Clock;

  constructor(spec: TaskSpec, clock: Clock) {
    this.#spec = spec;
    this.#clock = clock;
  }

  /** How long until another task may start. `Infinity` means until one has ended. */
  get waitMs(): number {
    const { starts } = this;
    const { concurrency, rateLimit } = this.#spec;
    if (this.active >= (concurrency ?? Infinity)) return Infinity;
    if (!rateLimit || starts.length < rateLimit.runs) return 0;
    const now = this.#clock.now();
    // A start that lies ahead is from before the clock was set back.
    starts[0] = Math.min(starts[0], now);
    return Math.max(starts[0] + rateLimit.perMs! - now, 0);
  }

  /** Counts a start towards the rate limit. */
  countStart(): void {
    const runs = this.#spec.rateLimit?.runs ?? Infinity;
    if (runs < Infinity) this.starts.push(this.#clock.now());
    if (this.starts.length > runs) this.starts.shift();
  }
}
