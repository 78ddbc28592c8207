import { type Due, DueList, isDue, pruneIndex } from "./due.ts";
import type { Host } from "./host.ts";
import { isTaken } from "../holding/lookout.ts";
import { isClosed } from "../store/database.ts";
import type { Halt } from "../store/halt.ts";
import { Place } from "../store/place.ts";
import { Failures, report, sleep } from "../store/settings.ts";

/** The longest pause between two readings of the index. */
const POLL_MS = 400;
/** The pause before an id that failed is visited again. It doubles, up to the second. */
const FIRST_PENALTY_MS = 500;
const MAX_PENALTY_MS = 60_000;

/** One call of `serve`: it reads what is due, again and again, and visits what nobody holds. */
export class Server {
  readonly #host: Host;
  readonly #halt: Halt;
  readonly #visits = new Map<string, Promise<void>>();
  /** The ids whose latest visit failed. */
  readonly #penalties = new Map<string, { ms: number; until: number }>();

  constructor(host: Host, halt: Halt) {
    this.#host = host;
    this.#halt = halt;
  }

  /** Rejects only if the database is closed under it. */
  async run(): Promise<void> {
    try {
      await this.#poll();
    } finally {
      this.#halt.call();
      await Promise.all(this.#visits.values());
    }
  }

  async #poll(): Promise<void> {
    const { settings } = this.#host;
    const { clock } = settings;
    const failures = new Failures(settings);
    while (!this.#halt.isCalled) {
      const start = clock.now();
      const list = new DueList(settings, start);
      try {
        await this.#sweep(list);
        failures.clear();
      } catch (error) {
        if (isClosed(error) && !this.#halt.isCalled) throw error;
        failures.add(error);
      }
      const next = Math.min(start + POLL_MS, list.nextAt ?? Infinity);
      await sleep(settings, Math.min(Math.max(next - clock.now(), 1), POLL_MS), this.#halt);
    }
  }

  async #sweep(list: DueList): Promise<void> {
    const { settings: { clock }, slots } = this.#host;
    for await (const page of list) {
      for (const [place, at] of shuffled(await this.#unheld(page))) {
        if (this.#halt.isCalled) return;
        const leave = await slots.take();
        const visit = this.#visit(place, at, leave).finally(() => this.#visits.delete(place.id));
        this.#visits.set(place.id, visit);
      }
    }
    for (const [id, { until }] of this.#penalties) {
      if (clock.now() > until + MAX_PENALTY_MS) this.#penalties.delete(id);
    }
  }

  /** Work in flight is listed as due all the while, so its leases are read in bulk. */
  async #unheld(page: Due[]): Promise<[Place, Due["at"]][]> {
    const { settings, turns } = this.#host;
    const now = settings.clock.now();
    const wanted = page.filter(({ id }) =>
      !this.#visits.has(id) && !turns.has(id) && !(this.#penalties.get(id)?.until! > now)
    ).map(({ id, at }): [Place, Due["at"]] => [new Place(settings, id), at]);
    const leases = await settings.db.get("read leases", wanted.map(([place]) => place.leaseKey));
    return wanted.filter(([place], n) => !isTaken(turns.lookout.judge(place, leases[n])));
  }

  async #visit(place: Place, at: Due["at"], leave: () => void): Promise<void> {
    const host = this.#host;
    const { clock } = host.settings;
    try {
      const found = await host.turns.lookout.look(place);
      await pruneIndex(place, found, at);
      if (isDue(place, found, clock.now())) await host.tend(place, found, leave, this.#halt);
      this.#penalties.delete(place.id);
    } catch (error) {
      const before = this.#penalties.get(place.id)?.ms;
      const ms = before ? Math.min(2 * before, MAX_PENALTY_MS) : FIRST_PENALTY_MS;
      this.#penalties.set(place.id, { ms, until: clock.now() + ms });
      report(host.settings, error);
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
