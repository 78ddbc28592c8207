import { after, realClock } from "../../core/timer.ts";

const CHANNEL = "setpoint";
/** The least time between two announcements, which is also the most that one is kept back. */
const SPACING_MS = 20;
/** A payload may take 8,000 bytes, and a topic takes up to 8. */
const TOPICS_PER_PAYLOAD = 900;
const RECONNECT_MS = 1000;

/** A connection of a `pg` pool. */
interface Connection {
  query(text: string): Promise<unknown>;
  on(event: string, listener: (message: { payload?: string }) => void): unknown;
  off(event: string, listener: (message: { payload?: string }) => void): unknown;
  release(destroy?: boolean): void;
}

/** A database, which may be a `pg` pool. */
interface Source {
  query(text: string, values: unknown[]): Promise<unknown>;
  connect?(): Promise<Connection>;
  options?: { max?: number };
  totalCount?: number;
}

const bySource = /* @__PURE__ */ new WeakMap<object, News>();

/**
 * Tells watchers, in every process, that a key may have changed. It is only a hint: whoever watches
 * also polls. So news that cannot be sent or heard is no error, and a database that is down shows in
 * the next read.
 *
 * `NOTIFY` in the commit itself would make all commits take turns, under one lock that is held until
 * the disk has answered. Here it is a statement of its own, which carries all the news since the last.
 */
export class News {
  readonly #source: Source;
  readonly #watchers = new Map<string, Set<() => void>>();
  readonly #unsent = new Set<string>();
  #isSending = false;
  #sentAt = 0;
  #isListening = false;
  #hangUp: (() => void) | undefined;

  /** All the stores of one pool share one connection for listening. */
  static of(source: object): News {
    if (!bySource.has(source)) bySource.set(source, new News(source as Source));
    return bySource.get(source)!;
  }

  private constructor(source: Source) {
    this.#source = source;
  }

  announce(keys: Uint8Array[]): void {
    const topics = keys.map(topicOf);
    this.#tell(topics);
    // PGlite has no other process to tell.
    if (!this.#source.connect) return;
    for (const topic of topics) this.#unsent.add(topic);
    if (!this.#isSending) this.#send();
  }

  /** Calls `wake` when `key` may have changed. Gives the way to stop. */
  watch(key: Uint8Array, wake: () => void): () => void {
    const topic = topicOf(key);
    const watchers = this.#watchers.get(topic) ?? new Set();
    this.#watchers.set(topic, watchers.add(wake));
    const { totalCount, options } = this.#source;
    // Listening keeps a connection, which a pool of one cannot spare.
    if (!this.#isListening && totalCount !== undefined && options?.max !== 1) this.#listen();
    return () => {
      if (watchers.delete(wake) && watchers.size === 0) this.#watchers.delete(topic);
      if (this.#watchers.size === 0) this.#hangUp?.();
    };
  }

  #tell(topics: string[]): void {
    for (const topic of topics) this.#watchers.get(topic)?.forEach((wake) => wake());
  }

  async #send(): Promise<void> {
    this.#isSending = true;
    while (this.#unsent.size > 0) {
      const early = Math.min(this.#sentAt + SPACING_MS - realClock.now(), SPACING_MS);
      if (early > 0) await new Promise<void>((resolve) => after(realClock, early, resolve));
      this.#sentAt = realClock.now();
      const topics = [...this.#unsent];
      this.#unsent.clear();
      while (topics.length > 0) {
        const payload = topics.splice(0, TOPICS_PER_PAYLOAD).join(" ");
        await this.#source.query("SELECT pg_notify($1, $2)", [CHANNEL, payload]).catch(() => {});
      }
    }
    this.#isSending = false;
  }

  async #listen(): Promise<void> {
    this.#isListening = true;
    while (this.#watchers.size > 0) {
      try {
        await this.#listenOn(await this.#source.connect!());
      } catch {
        if (this.#watchers.size === 0) break;
        await new Promise<void>((resolve) => {
          const cancel = after(realClock, RECONNECT_MS, resolve);
          this.#hangUp = () => (cancel(), resolve());
        });
      }
    }
    this.#isListening = false;
  }

  /** Resolves when nobody watches any more, and rejects if the connection fails. */
  async #listenOn(connection: Connection): Promise<void> {
    const hear = ({ payload = "" }) => this.#tell(payload.split(" "));
    let fail!: (error: unknown) => void;
    const ended = new Promise<void>((resolve, reject) => [this.#hangUp, fail] = [resolve, reject]);
    connection.on("error", fail);
    connection.on("notification", hear);
    const start = async () => {
      await connection.query(`LISTEN ${CHANNEL}`);
      // Whatever happened until now went unheard.
      this.#tell([...this.#watchers.keys()]);
      if (this.#watchers.size === 0) this.#hangUp!();
    };
    try {
      await Promise.all([start(), ended]);
      await connection.query(`UNLISTEN ${CHANNEL}`);
    } catch (error) {
      connection.release(true);
      throw error;
    }
    connection.off("error", fail);
    connection.off("notification", hear);
    connection.release();
  }
}

/** A short name for a key, by FNV-1a. Two keys that share one only cause a needless read. */
function topicOf(key: Uint8Array): string {
  return (key.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0)
    .toString(36);
}
