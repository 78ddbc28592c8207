// Stands in for `@std/testing/time` where JSR is out of reach, with the same signatures.
import timers from "@sinonjs/fake-timers";
import { flushMicrotasks } from "../../core/testing/waiting.ts";

export class FakeTime {
  #clock: ReturnType<typeof timers.install>;

  constructor(start: number | string | Date = Date.now()) {
    this.#clock = timers.install({
      now: new Date(start),
      toFake: ["Date", "setTimeout", "clearTimeout", "setInterval", "clearInterval"],
    });
  }

  get now(): number {
    return this.#clock.now;
  }

  tick(ms = 0): void {
    this.#clock.tick(ms);
  }

  /** As in @std, microtasks run before the time moves, and not between the timers. */
  async tickAsync(ms = 0): Promise<void> {
    await this.runMicrotasks();
    this.tick(ms);
  }

  runMicrotasks(): Promise<void> {
    return flushMicrotasks();
  }

  async runAllAsync(): Promise<void> {
    while (this.#clock.countTimers() > 0) {
      await this.runMicrotasks();
      this.#clock.next();
    }
  }

  restore(): void {
    this.#clock.uninstall();
  }

  [Symbol.dispose](): void {
    this.restore();
  }
}
