import { after, type Cancel, realClock } from "../../core/timer.ts";
import type { Query } from "./drivers/driver.ts";
import type { Notifications } from "./notifications.ts";
import { type HexKey, keyArray } from "./parameters.ts";
import type { Table } from "./set_up.ts";

/** How often the watched keys are read while no notification comes through. */
const POLL_MS = 250;
/** How often they are read otherwise, since a writer can die before it has announced a change. */
const BACKSTOP_MS = 5000;

interface Watch {
  key: HexKey;
  wake(): void;
  /** The key's stamp at the last poll. */
  stamp?: string | null;
}

/** Watches one table's keys. However many there are, a poll is one statement. */
export class KeyWatcher {
  readonly #table: Table;
  readonly #query: Query;
  readonly #notifications: Notifications;
  readonly #mayListen: boolean;
  readonly #watches = new Set<Watch>();
  #stopListening: Cancel | undefined;
  #cancelTick: Cancel | undefined;
  #polledAt = 0;
  #isPolling = false;

  constructor(table: Table, query: Query, notifications: Notifications, mayListen: boolean) {
    this.#table = table;
    this.#query = query;
    this.#notifications = notifications;
    this.#mayListen = mayListen;
  }

  /** Returns an item at once, and then one for any number of changes since the last. */
  reader(keys: HexKey[]): { read(): Promise<{ done: boolean }>; cancel(): Promise<void> } {
    let hasChanged = true;
    let done = false;
    let resume: (() => void) | undefined;
    const wake = () => {
      hasChanged = true;
      resume?.();
    };
    const stops = keys.map((key) => this.#watch({ key, wake }));
    return {
      async read() {
        if (!hasChanged && !done) {
          await new Promise<void>((resolve) => {
            resume = resolve;
          });
        }
        hasChanged = false;
        return { done };
      },
      cancel() {
        done = true;
        for (const stop of stops.splice(0)) stop();
        wake();
        return Promise.resolve();
      },
    };
  }

  #watch(watch: Watch): Cancel {
    const unwatch = this.#notifications.watch(watch.key, watch.wake);
    this.#watches.add(watch);
    if (this.#watches.size === 1) {
      this.#stopListening = this.#mayListen ? this.#notifications.listen() : undefined;
      this.#tickLater();
    }
    return () => {
      unwatch();
      this.#watches.delete(watch);
      if (this.#watches.size > 0) return;
      this.#stopListening?.();
      this.#cancelTick?.();
    };
  }

  #tickLater(): void {
    this.#cancelTick = after(realClock, POLL_MS, () => {
      this.#tickLater();
      const isHearing = this.#notifications.checkHearing();
      const isDue = !isHearing || realClock.now() - this.#polledAt >= BACKSTOP_MS;
      if (isDue && !this.#isPolling) this.#poll();
    });
  }

  async #poll(): Promise<void> {
    const watches = [...this.#watches];
    this.#isPolling = true;
    this.#polledAt = realClock.now();
    try {
      const rows = await this.#query(
        `SELECT encode(key, 'hex') AS hex, stamp::text FROM ${this.#table.name}
        WHERE key = ANY ($1::text::bytea[])`,
        [keyArray(watches.map(({ key }) => key))],
      ) as { hex: HexKey; stamp: string }[];
      const stamps = new Map(rows.map(({ hex, stamp }) => [hex, stamp]));
      for (const watch of watches) {
        const stamp = stamps.get(watch.key) ?? null;
        if (stamp !== watch.stamp) watch.wake();
        watch.stamp = stamp;
      }
    } catch {
      // Each watcher then reads its key, and so meets the error itself.
      for (const { wake } of watches) wake();
    }
    this.#isPolling = false;
  }
}
