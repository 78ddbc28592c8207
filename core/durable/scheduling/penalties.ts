import type { Clock } from "../../timer.ts";

/** The pause before an id that failed is tried again. It doubles, up to the second. */
const FIRST_PENALTY_MS = 500;
const MAX_PENALTY_MS = 60_000;

/** Keeps a server from trying an id that fails again and again. */
export class Penalties {
  readonly #clock: Clock;
  readonly #byId = new Map<string, { ms: number; until: number }>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  has(id: string): boolean {
    return (this.#byId.get(id)?.until ?? 0) > this.#clock.now();
  }

  failed(id: string): void {
    const before = this.#byId.get(id)?.ms;
    const ms = before ? Math.min(2 * before, MAX_PENALTY_MS) : FIRST_PENALTY_MS;
    this.#byId.set(id, { ms, until: this.#clock.now() + ms });
  }

  succeeded(id: string): void {
    this.#byId.delete(id);
  }

  /** Forgets the ids that have not failed for long, such as those that another process finished. */
  prune(): void {
    for (const [id, { until }] of this.#byId) {
      if (this.#clock.now() > until + MAX_PENALTY_MS) this.#byId.delete(id);
    }
  }
}
