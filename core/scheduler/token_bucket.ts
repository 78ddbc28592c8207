import { SetpointError } from "../error.ts";
import { LOOP_LIMIT, type Suspect, suspectsOf } from "../graph/mod.ts";

const REFILL_MS = 1000;

/** L1: lets an effect or a requirement repeat 100 times in a burst, and then once a second. */
export class TokenBucket {
  /** Whether this burst has been reported as a loop. A full bucket begins a new burst. */
  isReported = false;
  /** When every token will be back. */
  #fullAt = -Infinity;

  /** How many tokens are used up. */
  spent(now: number): number {
    // The upper bound is for a clock that has been set back.
    return Math.min(Math.max(this.#fullAt - now, 0) / REFILL_MS, LOOP_LIMIT);
  }

  /** Takes a token and gives 0, or gives how long to wait for one. */
  take(now: number): number {
    const spent = this.spent(now);
    const waitMs = Math.round((spent + 1 - LOOP_LIMIT) * REFILL_MS);
    if (spent === 0) this.isReported = false;
    this.#fullAt = now + Math.round((spent + (waitMs > 0 ? 0 : 1)) * REFILL_MS);
    return Math.max(waitMs, 0);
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
