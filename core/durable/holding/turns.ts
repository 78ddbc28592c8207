import { after } from "../../timer.ts";
import { Holder } from "./holder.ts";
import { Lease } from "./lease.ts";
import { isTaken, Lookout, type Sighting } from "./lookout.ts";
import type { Place } from "../store/place.ts";
import { backoff, sleep } from "../store/settings.ts";

/** The longest pause between two looks at a lease that someone else holds. */
const MAX_POLL_MS = 50;

/** What is done with an id. `pass` lets the next call in line try for it before this has ended. */
export type Use<T> = (holder: Holder, pass: () => void) => Promise<T>;

/** Lines up one process's calls for each id, so that they keep their order and only one polls. */
export class Turns {
  readonly lookout: Lookout = new Lookout();
  /** By id, the calls that wait behind the one whose turn it is. */
  readonly #lines = new Map<string, Set<() => void>>();

  has(id: string): boolean {
    return this.#lines.has(id);
  }

  /** Calls `use` as the id's holder, once it has no other that is at work. */
  hold<T>(place: Place, use: Use<T>): Promise<T> {
    const { settings } = place;
    const deadline = settings.clock.now() + settings.waitMs;
    return this.#inLine(place, async (pass) => {
      for (let tries = 1;; tries++) {
        const found = await this.lookout.look(place);
        const used = found.standing !== "held" && await this.#use(place, found, use, pass);
        if (used) return used.result;
        const left = deadline - settings.clock.now();
        if (left <= 0) throw place.busy();
        await sleep(settings, Math.min(backoff(tries, MAX_POLL_MS), left));
      }
    });
  }

  /** As `hold`, but only if the id is free, and still as it was `found`. It waits for nobody. */
  async tryHold<T>(place: Place, found: Sighting, use: Use<T>): Promise<{ result: T } | undefined> {
    if (this.has(place.id) || isTaken(found.standing)) return;
    return await this.#inLine(place, (pass) => this.#use(place, found, use, pass));
  }

  async #use<T>(place: Place, found: Sighting, use: Use<T>, pass: () => void) {
    const name = this.lookout.enrol();
    let holder: Holder | undefined;
    try {
      const lease = await Lease.take(place, found, name);
      return lease && { result: await use(holder = new Holder(lease), pass) };
    } finally {
      await holder?.end();
      this.lookout.retire(name);
    }
  }

  async #inLine<T>(place: Place, act: (pass: () => void) => Promise<T>): Promise<T> {
    const { id } = place;
    const line = this.#lines.get(id) ?? new Set();
    if (this.has(id)) await waitIn(line, place);
    else this.#lines.set(id, line);
    let hasPassed = false;
    const pass = () => {
      if (hasPassed) return;
      hasPassed = true;
      const [next] = line;
      if (next) next();
      else this.#lines.delete(id);
    };
    try {
      return await act(pass);
    } finally {
      pass();
    }
  }
}

function waitIn(line: Set<() => void>, place: Place): Promise<void> {
  const { clock, waitMs } = place.settings;
  return new Promise((resolve, reject) => {
    const proceed = () => {
      line.delete(proceed);
      cancel();
      resolve();
    };
    const cancel = after(clock, waitMs, () => {
      line.delete(proceed);
      reject(place.busy());
    });
    line.add(proceed);
  });
}
