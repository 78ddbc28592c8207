import { after, type Cancel, type Clock } from "../../timer.ts";

/** How many waits a stream of changes can put a save off for. */
const MAX_WAITS = 10;
/** How many saves may follow `pagehide` at once. An `onSave` that writes a fact would never stop. */
export const LAST_SAVES = 10;

/** Decides when to save: once changes have paused, or without delay for those that cannot wait. */
export interface SaveTimer {
  /** How many more saves need no timer. None fires after `pagehide`, which the app may hear after us. */
  lastSavesLeft: number;
  /** Notes a change. It is called in the middle of a write, so it never saves there and then. */
  changed(isUrgent?: boolean): void;
  cancel(): void;
}

/**
 * A browser may drop an IndexedDB write that begins in `pagehide`, so `onUnload` is called at
 * `beforeunload`, a whole request earlier. Listening for that can keep a page out of the bfcache, so
 * it lasts only for a wait.
 */
export function createSaveTimer(
  clock: Clock,
  debounce: number,
  save: () => unknown,
  onUnload: () => void,
): SaveTimer {
  let cancelWait: Cancel | undefined;
  let changedAt = 0;
  let isImminent = false;

  /** One timer serves a burst of changes, and is set again for what is left of the pause. */
  function wait(ms: number, waitsLeft: number): void {
    const since = changedAt;
    cancelWait = after(clock, ms, () => {
      const left = Math.min(changedAt - since, debounce);
      if (left > 0 && waitsLeft > 1) wait(left, waitsLeft - 1);
      else save();
    });
  }

  const timer: SaveTimer = {
    lastSavesLeft: 0,

    changed(isUrgent) {
      changedAt = clock.now();
      if (isImminent) return;
      if (isUrgent || timer.lastSavesLeft-- > 0) {
        isImminent = true;
        Promise.resolve().then(() => {
          if (isImminent) save();
        });
      } else if (!cancelWait) {
        wait(debounce, MAX_WAITS);
        if ("document" in globalThis) globalThis.addEventListener?.("beforeunload", onUnload);
      }
    },

    cancel() {
      if (cancelWait) globalThis.removeEventListener?.("beforeunload", onUnload);
      cancelWait?.();
      cancelWait = undefined;
      isImminent = false;
    },
  };
  return timer;
}
