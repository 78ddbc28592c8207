import { afterAnyWait, type Cancel, type Clock } from "../timer.ts";
import type { RepeatCounter } from "./repeat_counter.ts";

/** A chain of this many passes or rounds starts to look out for real waits, which takes a timer. */
export const LONG_CHAIN = 20;

/** R9: the passes since a store last settled or really waited. Stores that wake each other share one. */
export class Cascade {
  passes = 0;
  /** The requirements that those passes have started. */
  starts: RepeatCounter | undefined;
  #cancelProbe: Cancel | undefined;

  countPass(clock: Clock): void {
    this.passes++;
    if (this.passes >= LONG_CHAIN) this.#cancelProbe ??= afterAnyWait(clock, () => this.reset());
  }

  /** Starts counting afresh, after a real wait. */
  reset(): void {
    this.stopProbe();
    this.passes = 0;
    this.starts = undefined;
  }

  /** Stops looking out for a real wait, until the next pass. */
  stopProbe(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }
}
