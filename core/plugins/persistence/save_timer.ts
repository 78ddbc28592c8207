import { after, type Cancel, type Clock } from "../../timer.ts";

/** How many waits a stream of changes can put a save off for. */
const MAX_WAITS = 10;
/** How many saves may follow `pagehide` at once. An `onSave` that writes a fact would never stop. */
const LAST_SAVES = 10;

/** Decides when to save: once changes have paused, and whenever the page may be going away. */
export class SaveTimer {
  readonly #clock: Clock;
  readonly #ms: number;
  readonly #save: () => unknown;
  readonly #listening = new AbortController();
  #cancel: Cancel | undefined;
  #changedAt = 0;
  #savesLeft = 0;
  /** Whether the page is hidden or going away, and so cannot count on anything async. */
  isUrgent = false;

  constructor(clock: Clock, ms: number, save: () => unknown) {
    this.#clock = clock;
    this.#ms = ms;
    this.#save = save;
    const options = { signal: this.#listening.signal };
    globalThis.addEventListener?.("pagehide", () => {
      this.#savesLeft = LAST_SAVES;
      this.#saveUrgently();
    }, options);
    globalThis.addEventListener?.("pageshow", () => this.#savesLeft = 0, options);
    // A phone may discard a hidden page without a `pagehide`.
    globalThis.document?.addEventListener("visibilitychange", () => {
      if (document.visibilityState === "hidden") this.#saveUrgently();
    }, options);
  }

  /** Notes a change. It is called in the middle of a write, so it never saves there and then. */
  changed(): void {
    this.#changedAt = this.#clock.now();
    if (this.#cancel) return;
    if (this.#savesLeft-- <= 0) return this.#wait(this.#ms, MAX_WAITS);
    // The app's own `pagehide` listener may come after ours, and no timer fires after that.
    const cancel = this.#cancel = () => {};
    queueMicrotask(() => this.#cancel === cancel && this.#saveUrgently());
  }

  cancel(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  close(): void {
    this.cancel();
    this.#listening.abort();
  }

  /** One timer serves a burst of changes, and is set again for what is left of the pause. */
  #wait(ms: number, waitsLeft: number): void {
    const since = this.#changedAt;
    this.#cancel = after(this.#clock, ms, () => {
      const left = Math.min(this.#changedAt - since, this.#ms);
      if (left > 0 && waitsLeft > 1) this.#wait(left, waitsLeft - 1);
      else this.#save();
    });
  }

  #saveUrgently(): void {
    this.isUrgent = true;
    this.#save();
    this.isUrgent = false;
  }
}
