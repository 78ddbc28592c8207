import { setImmediate } from "node:timers/promises";

/** Waits for one turn of the event loop, so that every chain of microtasks has ended. */
export function flush(): Promise<void> {
  return setImmediate();
}

/** A `clock` for `createSystem` whose time moves only when a test says so. */
export class ManualClock {
  #time = 1_000_000;
  #lastId = 0;
  #timers = new Map<number, { at: number; callback: () => void }>();

  now = (): number => this.#time;

  setTimeout = (callback: () => void, ms = 0): number => {
    this.#timers.set(++this.#lastId, { at: this.#time + ms, callback });
    return this.#lastId;
  };

  clearTimeout = (id: unknown): void => {
    this.#timers.delete(id as number);
  };

  /** How long each timer has left, soonest first. */
  get waits(): number[] {
    return [...this.#timers.values()].map(({ at }) => at - this.#time).sort((a, b) => a - b);
  }

  /** Moves the time on. As with real timers, microtasks run before and after each one. */
  async advance(ms: number): Promise<void> {
    const end = this.#time + ms;
    await flush();
    for (let due; (due = this.#next(end)); await flush()) {
      const [id, { at, callback }] = due;
      this.#timers.delete(id);
      this.#time = Math.max(this.#time, at);
      callback();
    }
    this.#time = end;
  }

  #next(end: number) {
    return [...this.#timers].filter(([, { at }]) => at <= end).sort((a, b) => a[1].at - b[1].at)[0];
  }
}
