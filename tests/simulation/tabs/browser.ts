/** What the tabs of one origin share: a storage with its events, and Web Locks. */

import type { PersistenceStorage } from "@setpoint/core/plugins";
import type { Process, Timeline } from "./timeline.ts";

export interface BrowserOptions {
  canList: boolean;
  /** How long each operation of the storage takes. With 0 it is sync. */
  latency: number;
  /** How long other tabs take to hear of a write. */
  newsDelay: number;
  /** How many characters the storage holds. */
  quota: number;
  hasLocks: boolean;
}

/** One tab's end of the browser. */
export class Page implements Process {
  state: Process["state"] = "running";
  readonly listeners = new Map<string, (event: object) => void>();
  /** The promises of its storage that have not settled, each with the way to reject it. */
  readonly pending = new Set<(error: Error) => void>();
  storage!: PersistenceStorage;
}

export class Browser {
  readonly items = new Map<string, string>();
  readonly pages: Page[] = [];
  writes = 0;
  /** Hears of each text that is stored. */
  onWrite: (key: string, text: string) => void = () => {};
  readonly #timeline: Timeline;
  readonly #options: BrowserOptions;
  readonly #lockQueues = new Map<string, (() => void)[]>();

  constructor(timeline: Timeline, options: BrowserOptions) {
    this.#timeline = timeline;
    this.#options = options;
  }

  /** Makes a page, and calls `start` with the global listeners going to it. */
  open(start: (page: Page) => void): void {
    const page = new Page();
    const { items } = this;
    page.storage = {
      getItem: (key) => this.#ask(page, () => items.get(key)),
      setItem: (key, text) => this.#ask(page, () => this.#write(page, key, text)),
      ...this.#options.canList && {
        removeItem: (key: string) => this.#ask(page, () => this.#write(page, key, null)),
        getAllKeys: () => this.#ask(page, () => [...items.keys()]),
      },
    };
    this.pages.push(page);
    const { addEventListener } = globalThis;
    globalThis.addEventListener = page.listeners.set.bind(page.listeners) as never;
    try {
      start(page);
    } finally {
      globalThis.addEventListener = addEventListener;
    }
  }

  /** Cuts a page off. What it has asked of the storage may still land. */
  kill(page: Page): void {
    page.state = "dead";
    for (const reject of page.pending) reject(new Error("The tab is gone"));
  }

  /** What `navigator.locks` is to be. A grant takes a millisecond. */
  get locks(): object | undefined {
    if (!this.#options.hasLocks) return undefined;
    const request = (name: string, { signal }: { signal: AbortSignal }, use: () => unknown) =>
      new Promise<void>((resolve) => {
        const queue = this.#lockQueues.get(name) ?? [];
        this.#lockQueues.set(name, queue);
        const release = () => {
          queue.shift();
          queue[0]?.();
          resolve();
        };
        queue.push(() => {
          if (signal.aborted) release();
          else this.#timeline.after(1, () => Promise.resolve(use()).then(release));
        });
        if (queue.length === 1) queue[0]();
      });
    return { request };
  }

  #ask<T>(page: Page, operation: () => T): T | Promise<T> {
    const { latency } = this.#options;
    if (page.state === "dead") throw new Error("The tab is gone");
    if (latency === 0) return operation();
    return new Promise((resolve, reject) => {
      page.pending.add(reject);
      const answer = (settle: () => void) =>
        this.#timeline.after(latency, () => {
          page.pending.delete(reject);
          settle();
        }, page);
      // A tab's last writes land before its locks are released, as a database's transactions do.
      try {
        const result = operation();
        answer(() => resolve(result));
      } catch (error) {
        answer(() => reject(error));
      }
    });
  }

  #write(writer: Page, key: string, newValue: string | null): void {
    const { items } = this;
    const { quota, newsDelay } = this.#options;
    let size = newValue?.length ?? -Infinity;
    for (const [other, text] of items) if (other !== key) size += text.length;
    if (size > quota) throw new Error("Storage is full");
    if (newValue === null) items.delete(key);
    else items.set(key, newValue);
    this.writes++;
    this.onWrite(key, newValue ?? "");
    for (const page of this.pages) {
      if (page === writer || page.state === "dead" || page.state === "cached") continue;
      const hear = () =>
        page.listeners.get("storage")!({ key, newValue, storageArea: page.storage });
      this.#timeline.after(newsDelay, hear, page);
    }
  }
}
