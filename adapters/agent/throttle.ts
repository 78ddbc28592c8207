/** How often progress is stored, and so how often a durable agent's `watch` can see it. */
const INTERVAL_MS = 200;

/** Runs an action at once when it is first requested, and then at most five times a second. */
export class Throttle {
  readonly #action: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isRequested = false;

  constructor(action: () => void) {
    this.#action = action;
  }

  /** Asks for the action to run. */
  request(): void {
    this.#isRequested = true;
    if (this.#timer === undefined) this.#runIfRequested();
  }

  /** Drops a request that is waiting. */
  cancel(): void {
    clearTimeout(this.#timer);
  }

  #runIfRequested(): void {
    this.#timer = undefined;
    if (!this.#isRequested) return;
    this.#isRequested = false;
    this.#timer = setTimeout(() => this.#runIfRequested(), INTERVAL_MS);
    this.#action();
  }
}
