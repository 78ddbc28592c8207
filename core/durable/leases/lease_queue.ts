import { after } from "../../timer.ts";
import { RecordWriter } from "./record_writer.ts";
import { Lease } from "./lease.ts";
import { isTaken, LeaseMonitor, type Observation } from "./lease_monitor.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { backoff, sleep } from "../settings.ts";

/** The longest pause between two looks at a lease that someone else holds. */
const MAX_POLL_MS = 50;

/** What is done with an id. `pass` lets the next call in line try for it before this has ended. */
export type Use<T> = (holder: RecordWriter, pass: () => void) => Promise<T>;

/** Lines up one process's calls for each id, so that they keep their order and only one polls. */
export class LeaseQueue {
  readonly monitor: LeaseMonitor = new LeaseMonitor();
  /** By id, the calls that wait behind the one whose turn it is. */
  readonly #lines = new Map<string, Set<() => void>>();

  has(id: string): boolean {
    return this.#lines.has(id);
  }

  /** Calls `use` as the id's holder, once it has no other that is at work. */
  hold<T>(keys: RecordKeys, use: Use<T>): Promise<T> {
    const { settings } = keys;
    const deadline = settings.clock.now() + settings.waitMs;
    return this.#inLine(keys, async (pass) => {
      for (let tries = 1;; tries++) {
        const found = await this.monitor.look(keys);
        const used = found.leaseStatus !== "held" && await this.#use(keys, found, use, pass);
        if (used) return used.result;
        const left = deadline - settings.clock.now();
        if (left <= 0) throw keys.busy();
        await sleep(settings, Math.min(backoff(tries, MAX_POLL_MS), left));
      }
    });
  }

  /** As `hold`, but only if the id is free, and still as it was `found`. It waits for nobody. */
  async tryHold<T>(
    keys: RecordKeys,
    found: Observation,
    use: Use<T>,
  ): Promise<{ result: T } | undefined> {
    if (this.has(keys.id) || isTaken(found.leaseStatus)) return;
    return await this.#inLine(keys, (pass) => this.#use(keys, found, use, pass));
  }

  async #use<T>(keys: RecordKeys, found: Observation, use: Use<T>, pass: () => void) {
    const name = this.monitor.enrol();
    let holder: RecordWriter | undefined;
    try {
      const lease = await Lease.take(keys, found, name);
      return lease && { result: await use(holder = new RecordWriter(lease), pass) };
    } finally {
      await holder?.end();
      this.monitor.retire(name);
    }
  }

  async #inLine<T>(keys: RecordKeys, act: (pass: () => void) => Promise<T>): Promise<T> {
    const { id } = keys;
    const line = this.#lines.get(id) ?? new Set();
    if (this.has(id)) await waitIn(line, keys);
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

function waitIn(line: Set<() => void>, keys: RecordKeys): Promise<void> {
  const { clock, waitMs } = keys.settings;
  return new Promise((resolve, reject) => {
    const proceed = () => {
      line.delete(proceed);
      cancel();
      resolve();
    };
    const cancel = after(clock, waitMs, () => {
      line.delete(proceed);
      reject(keys.busy());
    });
    line.add(proceed);
  });
}
