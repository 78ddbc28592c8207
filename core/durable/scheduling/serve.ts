import { type Due, DueList, isDue, pruneIndex } from "./due.ts";
import type { Activator } from "./activator.ts";
import { isTaken } from "../leases/lease_monitor.ts";
import { isClosed } from "../storage/database.ts";
import type { StopSignal } from "../stop_signal.ts";
import { RecordKeys } from "../storage/record_keys.ts";
import { Failures, report, sleep } from "../settings.ts";

/** The longest pause between two readings of the index. */
const POLL_MS = 400;
/** The pause before an id that failed is visited again. It doubles, up to the second. */
const FIRST_PENALTY_MS = 500;
const MAX_PENALTY_MS = 60_000;

/** One call of `serve`: it reads what is due, again and again, and visits what nobody holds. */
export class Server {
  readonly #activator: Activator;
  readonly #stop: StopSignal;
  readonly #visits = new Map<string, Promise<void>>();
  /** The ids whose latest visit failed. */
  readonly #penalties = new Map<string, { ms: number; until: number }>();

  constructor(activator: Activator, stop: StopSignal) {
    this.#activator = activator;
    this.#stop = stop;
  }

  /** Rejects only if the database is closed under it. */
  async run(): Promise<void> {
    try {
      await this.#poll();
    } finally {
      this.#stop.call();
      await Promise.all(this.#visits.values());
    }
  }

  async #poll(): Promise<void> {
    const { settings } = this.#activator;
    const { clock } = settings;
    const failures = new Failures(settings);
    while (!this.#stop.isStopped) {
      const start = clock.now();
      const list = new DueList(settings, start);
      try {
        await this.#sweep(list);
        failures.clear();
      } catch (error) {
        if (isClosed(error) && !this.#stop.isStopped) throw error;
        failures.add(error);
      }
      const next = Math.min(start + POLL_MS, list.nextAt ?? Infinity);
      await sleep(settings, Math.min(Math.max(next - clock.now(), 1), POLL_MS), this.#stop);
    }
  }

  async #sweep(list: DueList): Promise<void> {
    const { settings: { clock }, slots } = this.#activator;
    for await (const page of list) {
      for (const [keys, at] of shuffled(await this.#unheld(page))) {
        if (this.#stop.isStopped) return;
        const leave = await slots.take();
        const visit = this.#visit(keys, at, leave).finally(() => this.#visits.delete(keys.id));
        this.#visits.set(keys.id, visit);
      }
    }
    for (const [id, { until }] of this.#penalties) {
      if (clock.now() > until + MAX_PENALTY_MS) this.#penalties.delete(id);
    }
  }

  /** Work in flight is listed as due all the while, so its leases are read in bulk. */
  async #unheld(page: Due[]): Promise<[RecordKeys, Due["at"]][]> {
    const { settings, turns } = this.#activator;
    const now = settings.clock.now();
    const wanted = page.filter(({ id }) =>
      !this.#visits.has(id) && !turns.has(id) && !(this.#penalties.get(id)?.until! > now)
    ).map(({ id, at }): [RecordKeys, Due["at"]] => [new RecordKeys(settings, id), at]);
    const leases = await settings.db.get("read leases", wanted.map(([keys]) => keys.leaseKey));
    return wanted.filter(([keys], n) => !isTaken(turns.monitor.judge(keys, leases[n])));
  }

  async #visit(keys: RecordKeys, at: Due["at"], leave: () => void): Promise<void> {
    const activator = this.#activator;
    const { clock } = activator.settings;
    try {
      const found = await activator.turns.monitor.look(keys);
      await pruneIndex(keys, found, at);
      if (isDue(keys, found, clock.now())) await activator.tend(keys, found, leave, this.#stop);
      this.#penalties.delete(keys.id);
    } catch (error) {
      const before = this.#penalties.get(keys.id)?.ms;
      const ms = before ? Math.min(2 * before, MAX_PENALTY_MS) : FIRST_PENALTY_MS;
      this.#penalties.set(keys.id, { ms, until: clock.now() + ms });
      report(activator.settings, error);
    } finally {
      leave();
    }
  }
}

/** Servers that went through a page in one order would all reach for the same id. */
function shuffled<T>(items: T[]): T[] {
  for (let n = items.length - 1; n > 0; n--) {
    const other = Math.floor(Math.random() * (n + 1));
    [items[n], items[other]] = [items[other], items[n]];
  }
  return items;
}
