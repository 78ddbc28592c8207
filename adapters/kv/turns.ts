import { after } from "../../core/reconcile/timer.ts";
import { Holder } from "./holder.ts";
import { Lease, type Sighting } from "./lease.ts";
import type { Place } from "./place.ts";

/** Lines up one process's calls for each id, so that they keep their order and only one polls. */
export class Turns {
  /** By id, the calls that wait behind the one whose turn it is. */
  readonly #lines = new Map<string, Set<() => void>>();

  has(id: string): boolean {
    return this.#lines.has(id);
  }

  /** Calls `use` as the id's holder. Gives nothing if `isWanted` says no while it waits. */
  async hold<T>(
    place: Place,
    use: (holder: Holder) => Promise<T>,
    isWanted?: (found: Sighting) => boolean,
  ): Promise<T | undefined> {
    const { id, settings: { clock, waitMs } } = place;
    const deadline = clock.now() + waitMs;
    const line = this.#lines.get(id) ?? new Set();
    if (this.has(id)) await waitIn(line, place);
    else this.#lines.set(id, line);
    let holder: Holder | undefined;
    try {
      const lease = await Lease.take(place, deadline, isWanted);
      return lease && await use(holder = new Holder(lease));
    } finally {
      await holder?.end();
      const [next] = line;
      if (next) next();
      else this.#lines.delete(id);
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
