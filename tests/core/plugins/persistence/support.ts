import { createModule, createSystem, t } from "@setpoint/core";
import { type PersistenceOptions, persistencePlugin } from "@setpoint/core/plugins";
import { flush } from "../../../support/clock.ts";
import { harness } from "../../../support/harness.ts";

export const KEY = "app";

/** A sync storage that lists its writes, and fails when told to. */
export class MemoryStorage {
  readonly items: Map<string, string>;
  readonly writes: string[] = [];
  failsToRead = false;
  failsToWrite: (key: string) => boolean = () => false;

  constructor(text?: string) {
    this.items = new Map(text === undefined ? [] : [[KEY, text]]);
  }

  getItem(key: string): string | null {
    if (this.failsToRead) throw new DOMException("Access is denied", "SecurityError");
    return this.items.get(key) ?? null;
  }

  setItem(key: string, text: string): void {
    if (this.failsToWrite(key)) throw new DOMException("Storage is full", "QuotaExceededError");
    this.writes.push(key);
    this.items.set(key, text);
  }

  get text(): string | undefined {
    return this.items.get(KEY);
  }

  /** The stored facts, still encoded. */
  get facts(): Record<string, unknown> {
    return JSON.parse(this.text!).facts;
  }

  get asides(): string[] {
    return [...this.items].filter(([key]) => key.startsWith(`${KEY}:aside:`)).map(([, v]) => v);
  }
}

/** An async storage, whose calls reach the `disk` when a test lets them. */
export class SlowStorage {
  readonly calls: (() => void)[] = [];

  constructor(readonly disk: MemoryStorage) {}

  getItem = (key: string) => this.#later(() => this.disk.getItem(key));
  setItem = (key: string, text: string) => this.#later(() => this.disk.setItem(key, text));

  /** Answers one call: by default the newest, which is the worst order. */
  async answer(index = -1): Promise<void> {
    this.calls.splice(index, 1)[0]();
    await flush();
  }

  async answerAll(): Promise<void> {
    await flush();
    while (this.calls.length > 0) await this.answer();
  }

  #later<T>(call: () => T): Promise<T> {
    return new Promise<void>((resolve) => this.calls.push(resolve)).then(call);
  }
}

/** The text of a record. */
export function record(facts: object, version = 0): string {
  return JSON.stringify({ $setpoint: 1, version, facts });
}

export const notes = createModule("notes", {
  schema: {
    facts: {
      count: t.number().default(0),
      label: t.string().default(""),
      data: t.unknown(),
    },
    events: { fail: {} },
  },
  events: {
    fail(facts) {
      facts.count = -1;
      throw new Error("refused");
    },
  },
});

type Options = Partial<PersistenceOptions>;

/** A plugin, and the options for `createSystem` that add it to a harness. */
export function persisted(storage: Options["storage"], more: Options = {}) {
  const env = harness();
  const plugin = persistencePlugin({ key: KEY, storage, ...more });
  return { ...env, plugin, options: { ...env.options, plugins: [plugin] } };
}

/** A system of {@linkcode notes} on that storage. */
export function open(storage: Options["storage"], more?: Options) {
  const env = persisted(storage, more);
  const system = createSystem({ module: notes, ...env.options });
  return { ...env, system, facts: system.facts, [Symbol.dispose]: system.destroy };
}
