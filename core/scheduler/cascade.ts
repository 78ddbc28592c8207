import { type Fact, LOOP_LIMIT, loopError } from "../graph/mod.ts";
import { afterAnyWait, type Cancel, type Clock, realClock } from "../timer.ts";
import { Sightings } from "./sightings.ts";

/** A cascade of this many passes or rounds starts to look out for real waits, which takes a timer. */
export const LONG = 20;
/** After this many passes, timers and I/O get a turn. */
const PASSES_PER_TURN = 1000;
/** How long a chain of cascades may keep timers and I/O waiting. */
const MAX_STARVED_MS = 200;

/** The passes since a system last settled or really waited, and what they started. */
export class Cascade {
  passes = 0;
  #starts: Sightings | undefined;
  #cancelProbe: Cancel | undefined;

  /** Counts a pass, and says whether the next has to let timers and I/O run first. */
  countPass(clock: Clock): boolean {
    if (++this.passes % PASSES_PER_TURN === 0) {
      // That pause is not a real wait.
      this.stopProbe();
      return true;
    }
    if (this.passes >= LONG) this.#cancelProbe ??= afterAnyWait(clock, () => this.reset());
    return false;
  }

  /** Starts counting afresh, after a real wait. */
  reset(): void {
    this.stopProbe();
    this.passes = 0;
    this.#starts = undefined;
  }

  stopProbe(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }

  /** Counts a start, and gives an error if it is one too many on the same inputs. */
  countStart(id: string, inputs: Fact[], live: number): Error | undefined {
    const starts = this.#starts ??= new Sightings();
    // The limit allows for the start that began the cascade, which is not counted.
    if (starts.count(id, inputs, live) >= LOOP_LIMIT - 1) {
      return loopError("requirements", starts.values());
    }
  }
}

/**
 * Notices a loop whose system settles in every round, so that no cascade sees it: one that goes
 * through another system's run, or through an effect or listener after its `await`. It looks the
 * same as a program that writes and awaits in a loop, so it is not stopped, only made to pause.
 */
export class Watchdog {
  #passes = 0;
  #since = 0;
  #cancelProbe: Cancel | undefined;

  /** Counts a pass, and says whether the next has to let timers and I/O run first. */
  countPass(clock: Clock): boolean {
    if (++this.#passes % PASSES_PER_TURN !== 0) return false;
    if (this.#cancelProbe) return realClock.now() - this.#since > MAX_STARVED_MS;
    this.#since = realClock.now();
    this.#cancelProbe = afterAnyWait(clock, () => this.stopProbe());
    return false;
  }

  stopProbe(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }
}
