import { after, type Cancel, type Clock } from "../../timer.ts";

/** How many waits a stream of changes can put a save off for. */
const MAX_WAITS = 10;
/** How many saves may follow `pagehide` at once. An `onSave` that writes a fact would never stop. */
const LAST_SAVES = 10;

/** Decides when to save: once changes have paused, or without delay for those that cannot wait. */
export class SaveTimer {
  readonly #clock: Clock;
  readonly #ms: number;
  readonly #save: () => unknown;
  readonly #saveOnHide: (wasVisible: boolean) => void;
  #cancel: Cancel | undefined;
  #changedAt = 0;
  #isImminent = false;
  #lastSavesLeft = 0;

  constructor(
    clock: Clock,
    ms: number,
    save: () => unknown,
    saveOnHide: (wasVisible: boolean) => void,
  ) {
    this.#clock = clock;
    this.#ms = ms;
    this.#save = save;
    this.#saveOnHide = saveOnHide;
  }

  /** Notes a change. It is called in the middle of a write, so it never saves there and then. */
  changed(isUrgent?: boolean): void {
    this.#changedAt = this.#clock.now();
    if (this.#isImminent) return;
    if (isUrgent || this.#lastSavesLeft-- > 0) {
      this.#isImminent = true;
      Promise.resolve().then(() => {
        if (this.#isImminent) this.#save();
      });
    } else if (!this.#cancel) {
      this.#wait(this.#ms, MAX_WAITS);
      if ("document" in globalThis) globalThis.addEventListener?.("beforeunload", this.#onUnload);
    }
  }

  /** The app's own `pagehide` listener may come after ours, and no timer fires after that. */
  setLeaving(isLeaving: boolean): void {
    this.#lastSavesLeft = isLeaving ? LAST_SAVES : 0;
  }

  cancel(): void {
    if (this.#cancel) globalThis.removeEventListener?.("beforeunload", this.#onUnload);
    this.#cancel?.();
    this.#cancel = undefined;
    this.#isImminent = false;
  }

  /**
   * A browser may drop an IndexedDB write that begins in `pagehide`, and `beforeunload` comes a whole
   * request earlier. The listener can keep a page out of the bfcache, so it lasts only for a wait.
   */
  readonly #onUnload = (): void => this.#saveOnHide(document.visibilityState === "visible");

  /** One timer serves a burst of changes, and is set again for what is left of the pause. */
  #wait(ms: number, waitsLeft: number): void {
    const since = this.#changedAt;
    this.#cancel = after(this.#clock, ms, () => {
      const left = Math.min(this.#changedAt - since, this.#ms);
      if (left > 0 && waitsLeft > 1) this.#wait(left, waitsLeft - 1);
      else this.#save();
    });
  }
}
