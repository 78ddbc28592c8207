import { holdLock, webLocks } from "./locks.ts";
import { attempt } from "./steps.ts";
import type { PersistenceStorage } from "./types.ts";

/**
 * Which calls this tab sends. A stored call names its owner, and whoever holds the lock of that name
 * sends it: the tab that made the call and, once that has closed, the next in line. A takeover writes
 * nothing, so it cannot cross another.
 */
export interface Ownership {
  /** This tab's name as an owner. */
  id: string;
  /** Holds the lock of this tab's own `id`, or waits for another owner's. */
  request(owner: string): PromiseLike<unknown> | undefined;
  /**
   * An owner's last save is certain to show only in a read that begins after its lock was granted.
   * Call this before a read, and the function that it gives afterwards. That takes control, and
   * gives the owners whose calls are now this tab's.
   */
  beforeRead(): () => string[];
  /** Whether this tab may send and remove that owner's calls. */
  controls(owner: string | undefined): boolean;
  /** Lets go of every lock. */
  release(): void;
  /** Becomes a new owner. Others may have taken over the calls that this tab had. */
  renew(): void;
}

export function createOwnership(
  storage: PersistenceStorage,
  onGranted: (owner: string) => void,
): Ownership {
  // A duplicated tab has a copy of `sessionStorage`, in which it would never see a call end.
  const isShared = !("document" in globalThis) || attempt(() => sessionStorage) !== storage;
  /** Where this tab stands with each owner's lock. */
  const locks = new Map<string, "requested" | "granted" | "controlled">();
  let holding = new AbortController();

  const ownership: Ownership = {
    id: newId(),

    request(owner) {
      if (locks.has(owner) || !isShared) return;
      locks.set(owner, "requested");
      const isOwn = owner === ownership.id;
      holdLock(`setpoint:${owner}`, holding.signal, () => {
        if (isOwn) return;
        locks.set(owner, "granted");
        onGranted(owner);
      }, isOwn);
      // The answer to a query comes after the grant of a lock that is free.
      return isOwn ? undefined : webLocks()?.query?.();
    },

    beforeRead() {
      const { signal } = holding;
      const granted = [...locks.keys()].filter((owner) => locks.get(owner) === "granted");
      return () => {
        // The page may have left meanwhile, and so have lost the locks.
        if (signal.aborted) return [];
        for (const owner of granted) locks.set(owner, "controlled");
        return granted;
      };
    },

    controls: (owner) =>
      !!owner && (owner === ownership.id || !isShared || locks.get(owner) === "controlled"),

    release() {
      holding.abort();
      locks.clear();
    },

    renew() {
      ownership.release();
      holding = new AbortController();
      ownership.id = newId();
    },
  };
  return ownership;
}

function newId(): string {
  return Math.random().toString(36).slice(2);
}
