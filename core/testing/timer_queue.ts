import type { Clock } from "../timer.ts";
import { punctual } from "../scheduler/mod.ts";

interface Timer {
  at: number;
  callback: () => void;
}

/** A clock whose timers fire only when told to. Its methods work unbound. */
export class TimerQueue implements Clock {
  time: number;
  /** Soonest first. */
  readonly timers: Timer[] = [];

  constructor(time: number) {
    this.time = time;
    punctual.add(this.now);
  }

  readonly now = (): number => this.time;

  readonly setTimeout = (callback: () => void, ms = 0): unknown => {
    const { timers } = this;
    const timer = { at: this.time + (ms > 0 ? ms : 0), callback };
    timers.splice(timers.findLastIndex((other) => other.at <= timer.at) + 1, 0, timer);
    return timer;
  };

  readonly clearTimeout = (handle: unknown): void => {
    const index = this.timers.indexOf(handle as Timer);
    if (index >= 0) this.timers.splice(index, 1);
  };

  /** Moves on to the soonest timer, which has to exist, and fires it. */
  readonly fireNext = (): void => {
    const { at, callback } = this.timers.shift()!;
    this.time = Math.max(this.time, at);
    callback();
  };
}
