import { holdLock, webLocks } from "./locks.ts";
import { attempt } from "./steps.ts";
import type { PersistenceStorage } from "./types.ts";

/**
 * Which calls this tab sends. A stored call names its owner, and each owner holds a lock of that
 * name while it is open. So whoever is granted another's lock may take over that tab's calls.
 */
export class Ownership {
  /** This tab's name as an owner. */
  declare id: string;
  readonly #onClosed: (owner: string) => void;
  /** A duplicated tab has a copy of `sessionStorage`, in which it would never see a call end. */
  readonly #isShared: boolean;
  /** Where this tab stands with each owner's lock. */
  readonly #locks = new Map<string, "requested" | "granted" | "read">();
  #holding = new AbortController();
  #hasNews = false;

  constructor(storage: PersistenceStorage, onClosed: (owner: string) => void) {
    this.#isShared = !("document" in globalThis) || attempt(() => sessionStorage) !== storage;
    this.#onClosed = onClosed;
    this.renew();
  }

  /** Becomes a new owner. Others may have taken over the calls that this tab had. */
  renew(): void {
    this.release();
    this.id = Math.random().toString(36).slice(2);
    this.#holding = new AbortController();
    this.#locks.clear();
  }

  /** Holds the lock of this tab's own `id`, or waits for another owner's. */
  request(owner: string): PromiseLike<unknown> | undefined {
    if (this.#locks.has(owner) || !this.#isShared) return;
    this.#locks.set(owner, "requested");
    const isOwn = owner === this.id;
    const onGranted = () => {
      if (isOwn) return;
      this.#locks.set(owner, "granted");
      this.#onClosed(owner);
    };
    holdLock(`setpoint:${owner}`, this.#holding.signal, onGranted, isOwn);
    // The answer to a query comes after the grant of a lock that is free.
    return isOwn ? undefined : webLocks()?.query?.();
  }

  /** An owner's last save is certain to show only in a read that begins after its end. */
  beforeRead(): void {
    for (const [owner, state] of this.#locks) {
      if (state !== "granted") continue;
      this.#locks.set(owner, "read");
      this.#hasNews = true;
    }
  }

  /** Whether this tab has come to control another owner's calls since the last time of asking. */
  takeNews(): boolean {
    const hasNews = this.#hasNews;
    this.#hasNews = false;
    return hasNews;
  }

  /** Whether this tab may send and remove that owner's calls. */
  controls(owner: string | undefined): boolean {
    return !!owner && (owner === this.id || !this.#isShared || this.#locks.get(owner) === "read");
  }

  release(): void {
    this.#holding.abort();
  }
}
