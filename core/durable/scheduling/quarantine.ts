import type { Settings } from "../settings.ts";
import type { StopSignal } from "../stop_signal.ts";
import { atTheLatest, once } from "../waiting.ts";
import type { Slot, Slots } from "./slots.ts";

/** After so many holders in a row have died, an id may be what kills them. */
export const SUSPECT_CRASHES = 2;

/** An id that waits for its group's turn. */
interface Suspect {
  crashes: number;
  /** Lets it go ahead. It calls `onDone` when it is no longer at work. */
  admit(onDone: () => void): void;
}

/**
 * Finds the id that kills its process, by halves. All that is in flight at a crash shares the blame,
 * so the suspects run in groups, apart from other work, and each crash halves the groups. The last
 * try before `maxCrashes` is alone. Work may last for ever, so each wait here has a limit.
 */
export class Quarantine {
  readonly #settings: Settings;
  readonly #slots: Slots;
  readonly #waiting = new Set<Suspect>();
  /** By number of crashes, how many suspects there have been since none was waiting or at work. */
  readonly #counts = new Map<number, number>();
  #isRunning = false;

  constructor(settings: Settings, slots: Slots) {
    this.#settings = settings;
    this.#slots = slots;
  }

  /** Waits for a suspect's turn, or for `stop`, and gives the slot to work in. */
  async take(crashes: number, stop?: StopSignal): Promise<Slot> {
    const onDone = await this.#join(crashes, stop);
    const slot = await this.#slots.take(stop, true);
    return {
      start: slot.start,
      idle() {
        slot.idle();
        onDone();
      },
      release() {
        slot.release();
        onDone();
      },
    };
  }

  #join(crashes: number, stop?: StopSignal): Promise<() => void> {
    return new Promise((resolve) => {
      if (stop?.isStopped) return resolve(() => {});
      const suspect: Suspect = {
        crashes,
        admit: (onDone) => {
          this.#waiting.delete(suspect);
          unsubscribe?.();
          resolve(once(onDone));
        },
      };
      const unsubscribe = stop?.listen(() => suspect.admit(() => {}));
      this.#waiting.add(suspect);
      this.#counts.set(crashes, (this.#counts.get(crashes) ?? 0) + 1);
      if (!this.#isRunning) this.#runGroups();
    });
  }

  async #runGroups(): Promise<void> {
    const { clock, leaseMs, waitMs } = this.#settings;
    this.#isRunning = true;
    while (this.#waiting.size > 0) {
      await this.#slots.whenQuiet(leaseMs);
      const resumeOthers = this.#slots.pause(leaseMs);
      const ends = this.#nextGroup().map(({ admit }) => new Promise<void>(admit));
      await new Promise<void>((resolve) => {
        Promise.all(ends).then(atTheLatest(clock, Math.max(waitMs, leaseMs), resolve));
      });
      resumeOthers();
    }
    this.#counts.clear();
    this.#isRunning = false;
  }

  /** Those with the fewest crashes go first, as the most likely to be harmless. */
  #nextGroup(): Suspect[] {
    const waiting = [...this.#waiting];
    const crashes = waiting.reduce((least, each) => Math.min(least, each.crashes), Infinity);
    const isLastTry = crashes >= this.#settings.maxCrashes - 1;
    const size = isLastTry ? 1 : Math.max(Math.floor(this.#counts.get(crashes)! / 2), 1);
    return waiting.filter((each) => each.crashes === crashes).slice(0, size);
  }
}
