import { after, realClock } from "../../core/timer.ts";
import type { Query } from "./drivers/driver.ts";
import { textArray } from "./parameters.ts";

const FIRST_POLL_MS = 5;
const MAX_POLL_MS = 250;

/** Finds out when transactions of the app's have ended. A poll is one statement for all of them. */
export class TransactionWatcher {
  readonly #query: Query;
  /** By the server's id for a transaction. */
  readonly #listeners = new Map<string, (() => void)[]>();
  #pauseMs = FIRST_POLL_MS;
  #isPolling = false;

  constructor(query: Query) {
    this.#query = query;
  }

  /** Calls `onEnd` after a commit or a rollback, and also if the database cannot be asked. */
  watch(transactionId: string, onEnd: () => void): void {
    const listeners = this.#listeners.get(transactionId) ?? [];
    listeners.push(onEnd);
    this.#listeners.set(transactionId, listeners);
    this.#pauseMs = FIRST_POLL_MS;
    if (!this.#isPolling) this.#poll();
  }

  async #poll(): Promise<void> {
    this.#isPolling = true;
    while (this.#listeners.size > 0) {
      await new Promise<void>((resolve) => after(realClock, this.#pauseMs, resolve));
      this.#pauseMs = Math.min(2 * this.#pauseMs, MAX_POLL_MS);
      const ids = [...this.#listeners.keys()];
      const open = await this.#openAmong(ids).catch(() => new Set());
      for (const id of ids.filter((id) => !open.has(id))) {
        const listeners = this.#listeners.get(id)!;
        this.#listeners.delete(id);
        for (const onEnd of listeners) onEnd();
      }
    }
    this.#isPolling = false;
  }

  /** A transaction that a new snapshot takes as ended is one whose rows the next statement sees. */
  async #openAmong(ids: string[]): Promise<Set<string>> {
    const rows = await this.#query(
      `SELECT id FROM unnest($1::text::text[]) AS id
      WHERE NOT pg_visible_in_snapshot(id::xid8, pg_current_snapshot())`,
      [textArray(ids)],
    ) as { id: string }[];
    return new Set(rows.map(({ id }) => id));
  }
}
