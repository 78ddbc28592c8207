/** A small app with a query and an outbox, and tabs of it over one storage. */

import { createModule, createStore, t } from "@setpoint/core";
import {
  type PersistenceOptions,
  persistencePlugin,
  type PersistenceStorage,
} from "@setpoint/core/plugins";
import { mutation, query, setOnline } from "@setpoint/core/query";
import { ManualClock } from "../../../support/clock.ts";

export const KEY = "app";

/** A storage with `getItem` and `setItem` alone. It has room for `quota` characters. */
export class RecordStorage {
  readonly items = new Map<string, string>();
  quota = Infinity;
  /** How many characters have been written. */
  written = 0;

  getItem(key: string): string | null {
    return this.items.get(key) ?? null;
  }

  setItem(key: string, text: string): void {
    const others = [...this.items].filter(([other]) => other !== key).map(([, value]) => value);
    if (others.join("").length + text.length > this.quota) throw new Error("Storage is full");
    this.written += text.length;
    this.items.set(key, text);
  }

  /** All keys and values. */
  get text(): string {
    return [...this.items].join("\n");
  }

  /** The same items as another object, whose users hear nothing of this one's, like a frozen tab. */
  unheard(): this {
    return Object.create(this);
  }
}

/** One that has the rest of Web Storage too. */
export class ListingStorage extends RecordStorage {
  get length(): number {
    return this.items.size;
  }

  key(index: number): string {
    return [...this.items.keys()][index];
  }

  removeItem(key: string): void {
    this.items.delete(key);
  }
}

/** Declares a test once for each kind of storage. */
export function test(name: string, fn: (world: World) => unknown): void {
  for (const Storage of [ListingStorage, RecordStorage]) {
    Deno.test(`${Storage.name}: ${name}`, async () => {
      using world = new World(new Storage());
      await fn(world);
    });
  }
}

type TabOptions = Partial<PersistenceOptions> & { isOnline?: boolean };

export class World {
  readonly clock = new ManualClock();
  /** What the server has been sent. */
  readonly received: unknown[] = [];
  readonly loads: string[] = [];
  /** What the server is to throw for an input. */
  readonly failures = new Map<unknown, Error>();
  /** The responses that a test holds back, by input. */
  readonly responses = new Map<unknown, Promise<void>>();
  readonly #tabs = new DisposableStack();

  readonly list = query((name: string) => {
    this.loads.push(name);
    return name === "main" ? [...this.received] : [name.padEnd(1000, ".")];
  });

  readonly add = mutation((input: unknown) => {
    if (this.failures.has(input)) throw this.failures.get(input);
    this.received.push(input);
    return this.responses.get(input);
  }, {
    optimistic: (input) => [this.list.patch("main", (items) => [...items, input])],
    queue: () => "all",
  });

  readonly module = createModule("app", {
    schema: {
      facts: {
        list: this.list,
        add: this.add,
        draft: t.string().default(""),
        theme: t.string().default("light"),
      },
    },
    derive: { view: (facts) => facts.list.get("main").data },
  });

  constructor(readonly storage: RecordStorage) {}

  /** Opens a tab, which is offline unless it is told otherwise. */
  open({ isOnline = false, ...options }: TabOptions = {}) {
    const errors: Error[] = [];
    const storage: PersistenceStorage = this.storage;
    const plugin = persistencePlugin({
      key: KEY,
      storage,
      onError: (e) => errors.push(e),
      ...options,
    });
    const store = this.#tabs.use(createStore({
      module: this.module,
      clock: this.clock,
      plugins: [plugin],
      errorBoundary: { onError() {} },
    }));
    setOnline(store, isOnline);
    store.start();
    const { facts } = store;
    return {
      store,
      facts,
      errors,
      flush: plugin.flush,
      send: (...inputs: unknown[]) => inputs.forEach((input) => facts.add.send(input)),
      calls: () => facts.add.calls.map(({ input, state }) => `${input} ${state}`),
      goOnline: () => setOnline(store, true),
    };
  }

  /** Lets every save and call end. */
  rest(): Promise<void> {
    return this.clock.advance(200);
  }

  [Symbol.dispose](): void {
    this.#tabs.dispose();
  }
}
