import { SetpointError } from "../error.ts";
import { LOOP_LIMIT, type Suspect, suspectsOf } from "../graph/mod.ts";

const PERIOD_MS = 1000;

/** Lets something repeat 100 times in a burst, and then once a second. */
export class Allowance {
  /** When all that has been spent will be back. */
  #fullAt = -Infinity;
  #isReported = false;

  /** How much of the burst is used up. */
  spent(now: number): number {
    // The upper bound is for a clock that has been set back.
    return Math.min(Math.max(this.#fullAt - now, 0) / PERIOD_MS, LOOP_LIMIT);
  }

  /** Spends one repeat and gives 0, or gives how long to wait for one. */
  take(now: number): number {
    const spent = this.spent(now);
    const wait = Math.round((spent + 1 - LOOP_LIMIT) * PERIOD_MS);
    if (spent === 0) this.#isReported = false;
    this.#fullAt = now + Math.round((spent + (wait > 0 ? 0 : 1)) * PERIOD_MS);
    return Math.max(wait, 0);
  }

  /** Whether this burst has yet to be reported. From now on it has been. */
  isNews(): boolean {
    return this.#isReported !== (this.#isReported = true);
  }
}

/** The error for a loop that is being slowed. */
export function fastLoopError(kind: string, suspects: Iterable<Suspect>): SetpointError {
  return new SetpointError(
    "FAST_LOOP",
    `Slowed a loop of ${kind} to one round a second: ${suspectsOf(suspects)}. ` +
      `Make their writes end the loop${kind === "effects" ? "" : ', or set "rateLimit"'}.`,
  );
}
