import { after } from "../../timer.ts";
import { admitPendingEvents } from "../events/pending.ts";
import { listStaged } from "../events/staged.ts";
import type { RecordKeys } from "../storage/record_keys.ts";
import { backoff, once, sleep } from "../waiting.ts";
import { Lease } from "./lease.ts";
import { isTaken, LeaseMonitor, type Observation } from "./lease_monitor.ts";
import { RecordWriter } from "./record_writer.ts";

/** The longest pause between two readings of a lease that someone else holds. */
const MAX_POLL_MS = 50;

/** What is done under a lease. `letNextTry` lets the next call in line try for the id meanwhile. */
export type LeaseTask<T> = (writer: RecordWriter, letNextTry: () => void) => Promise<T>;

/** Lines up one process's calls for each id, so that they keep their order and only one polls. */
export class LeaseQueue {
  readonly monitor: LeaseMonitor = new LeaseMonitor();
  /** By id, the calls that wait behind the one whose turn it is. */
  readonly #lines = new Map<string, Set<() => void>>();

  has(id: string): boolean {
    return this.#lines.has(id);
  }

  /** Runs `task` as the id's holder, once the id has no other holder that is at work. */
  hold<T>(keys: RecordKeys, task: LeaseTask<T>): Promise<T> {
    const { clock, waitMs } = keys.settings;
    const deadline = clock.now() + waitMs;
    return this.#inLine(keys, async (letNextTry) => {
      let found = await this.#observeWithAllEvents(keys);
      for (let tries = 1;; tries++) {
        const done = found.leaseStatus !== "held" && await this.#run(keys, found, task, letNextTry);
        if (done) return done.result;
        const left = deadline - clock.now();
        if (left <= 0) throw keys.busy();
        await sleep(clock, Math.min(backoff(tries, MAX_POLL_MS), left));
        found = await this.monitor.observe(keys);
      }
    });
  }

  /** As `hold`, but only if the id is free, and still as it was `found`. It waits for nobody. */
  async tryHold<T>(
    keys: RecordKeys,
    found: Observation,
    task: LeaseTask<T>,
  ): Promise<{ result: T } | undefined> {
    if (this.has(keys.id) || isTaken(found.leaseStatus)) return;
    return await this.#inLine(keys, (letNextTry) => this.#run(keys, found, task, letNextTry));
  }

  /** A call comes after every event that was sent before it, so those have to be in the inbox. */
  async #observeWithAllEvents(keys: RecordKeys): Promise<Observation> {
    const [found, staged] = await Promise.all([this.monitor.observe(keys), listStaged(keys)]);
    const hadPending = await admitPendingEvents(keys, found.timers, staged);
    return hadPending ? await this.monitor.observe(keys) : found;
  }

  async #run<T>(keys: RecordKeys, found: Observation, task: LeaseTask<T>, letNextTry: () => void) {
    const name = this.monitor.addHolder();
    const endReservation = keys.settings.db.kv.reserve?.();
    let writer: RecordWriter | undefined;
    try {
      const lease = await Lease.take(keys, found, name);
      if (!lease) return;
      writer = new RecordWriter(lease);
      return { result: await task(writer, letNextTry) };
    } finally {
      await writer?.end();
      endReservation?.();
      this.monitor.removeHolder(name);
    }
  }

  async #inLine<T>(keys: RecordKeys, act: (letNextTry: () => void) => Promise<T>): Promise<T> {
    const { id } = keys;
    const line = this.#lines.get(id) ?? new Set();
    if (this.has(id)) await waitIn(line, keys);
    else this.#lines.set(id, line);
    const letNextTry = once(() => {
      const [next] = line;
      if (next) next();
      else this.#lines.delete(id);
    });
    try {
      return await act(letNextTry);
    } finally {
      letNextTry();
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
