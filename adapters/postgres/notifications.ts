import { after, type Cancel, realClock } from "../../core/timer.ts";
import type { Connections } from "./connections.ts";
import { CHANNEL } from "./drivers/driver.ts";
import { execute } from "./execute.ts";
import type { HexKey } from "./parameters.ts";

/** The least time between two announcements, which is also the most that one is kept back. */
const SPACING_MS = 20;
/** A payload may take 8,000 bytes, and a topic takes up to 8. */
const TOPICS_PER_PAYLOAD = 900;
/** After so long with no notification, one is sent to see whether they still come through. */
const PROBE_MS = 5000;
/** A probe proves nothing if it comes during a statement, so this many follow it quickly. */
const QUICK_PROBES = 4;
const QUICK_PROBE_MS = 400;
/** How long a probe may take to arrive. */
const PROBE_GRACE_MS = 1000;
const TIMEOUT_MS = 5000;

/**
 * Tells watchers, in every process, that a key may have changed. It is only a hint, since whoever
 * watches also polls. So a notification that cannot be sent or heard is no error.
 *
 * `NOTIFY` in the commit itself would make all commits take turns, under one lock that is held until
 * the disk has answered. Here it is a statement of its own, with all the changes since the last.
 */
export class Notifications {
  readonly #connections: Connections;
  /** By topic, which is a short hash of a key. */
  readonly #watchers = new Map<string, Set<() => void>>();
  readonly #unsent = new Set<string>();
  #isSending = false;
  #sentAt = 0;
  #listeners = 0;
  #stopListening: Cancel | undefined;
  #isListening = false;
  #heardAt = -Infinity;
  #probedAt = -Infinity;
  #unheardProbes = 0;

  constructor(connections: Connections) {
    this.#connections = connections;
  }

  announce(keys: HexKey[]): void {
    const topics = keys.map(topicOf);
    this.#wake(topics);
    if (this.#connections.driver.isEmbedded) return;
    for (const topic of topics) this.#unsent.add(topic);
    if (!this.#isSending) this.#send();
  }

  /** Calls `wake` when `key` may have changed. Returns a function that stops that. */
  watch(key: HexKey, wake: () => void): Cancel {
    const topic = topicOf(key);
    const watchers = this.#watchers.get(topic) ?? new Set();
    this.#watchers.set(topic, watchers.add(wake));
    return () => {
      if (watchers.delete(wake) && watchers.size === 0) this.#watchers.delete(topic);
    };
  }

  /** Listens for other processes, until the returned function is called. */
  listen(): Cancel {
    this.#listeners++;
    this.#stopListening ??= this.#startListening();
    return () => {
      this.#listeners--;
      if (this.#listeners > 0) return;
      this.#stopListening!();
      this.#stopListening = undefined;
      this.#noteStopped();
    };
  }

  /** Whether notifications have come through lately. If in doubt, it sends one to find out. */
  checkHearing(): boolean {
    const now = realClock.now();
    const spacing = this.#unheardProbes <= QUICK_PROBES ? QUICK_PROBE_MS : PROBE_MS;
    const isInDoubt = this.#isListening && now - this.#heardAt >= PROBE_MS;
    if (isInDoubt && now - this.#probedAt >= spacing) {
      this.#unheardProbes++;
      this.#probedAt = now;
      this.#notify("", true);
    }
    return now - this.#heardAt < PROBE_MS + PROBE_GRACE_MS;
  }

  #startListening(): Cancel {
    const { driver } = this.#connections;
    const onNotification = (payload: string, isConnectionIdle = true) => {
      // A pooler passes a notification on only during a statement, so that proves nothing.
      if (isConnectionIdle) {
        this.#heardAt = realClock.now();
        this.#unheardProbes = 0;
      }
      this.#wake(payload.split(" "));
    };
    const onStart = () => {
      this.#isListening = true;
      this.#unheardProbes = 0;
      // Whatever happened until now went unheard.
      this.#wake([...this.#watchers.keys()]);
    };
    if (driver.listen) return driver.listen(onNotification, onStart);
    return this.#connections.listen({ onNotification, onStart, onStop: () => this.#noteStopped() });
  }

  #noteStopped(): void {
    this.#isListening = false;
    this.#heardAt = -Infinity;
  }

  #wake(topics: string[]): void {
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
      while (topics.length > 0) await this.#notify(topics.splice(0, TOPICS_PER_PAYLOAD).join(" "));
    }
    this.#isSending = false;
  }

  /** A notification is not kept over a crash anyway, so it need not wait for the disk. */
  async #notify(payload: string, needsOther?: boolean): Promise<void> {
    const text =
      `SELECT set_config('synchronous_commit', 'off', true), pg_notify('${CHANNEL}', $1)::text`;
    await execute(this.#connections, {
      build: () => [text, [payload]],
      timeoutMs: TIMEOUT_MS,
      needsOther,
    })
      .catch(() => {});
  }
}

/** A short name for a key's bytes, by FNV-1a. Two keys that share one only cause a needless read. */
function topicOf(key: HexKey): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at += 2) {
    hash = Math.imul(hash ^ parseInt(key.slice(at, at + 2), 16), 0x01000193);
  }
  return (hash >>> 0).toString(36);
}
