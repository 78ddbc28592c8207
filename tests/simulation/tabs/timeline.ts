import { flush } from "../kit/mod.ts";

/** Whose code a callback is. While that is suspended, the callback waits. */
export interface Process {
  state: "running" | "frozen" | "cached" | "dead";
}

interface Timer {
  at: number;
  callback: () => void;
  process: Process | undefined;
}

/** The fake time of all tabs, their storage and their server. */
export class Timeline {
  now = 1_000_000;
  /** Soonest first. */
  readonly #timers: Timer[] = [];

  after(ms: number, callback: () => void, process?: Process): Timer {
    const timer = { at: this.now + ms, callback, process };
    const index = this.#timers.findLastIndex(({ at }) => at <= timer.at);
    this.#timers.splice(index + 1, 0, timer);
    return timer;
  }

  cancel(timer: Timer): void {
    const index = this.#timers.indexOf(timer);
    if (index >= 0) this.#timers.splice(index, 1);
  }

  /** Moves the time on. Microtasks run before and after each callback. */
  async advance(ms: number): Promise<void> {
    const end = this.now + ms;
    const isDue = ({ at, process }: Timer) =>
      at <= end && (!process || process.state === "running");
    await flush();
    for (let timer = this.#timers.find(isDue); timer; timer = this.#timers.find(isDue)) {
      this.cancel(timer);
      this.now = Math.max(this.now, timer.at);
      timer.callback();
      await flush();
    }
    this.now = end;
  }
}
