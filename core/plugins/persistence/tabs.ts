import type { Line } from "./record.ts";
import { ROW_PREFIX } from "./row.ts";
import { attempt, JobQueue } from "./steps.ts";
import type { ScopedStorage } from "./storage.ts";
import type { PersistenceStorage } from "./types.ts";

/** What a tab hears of another's save. It is a reason to read storage, and never replaces that. */
export interface Notice {
  /** The rows that were written or removed. With none, any may have been. */
  rows?: string[];
  /** How calls have ended. */
  ends?: Line[];
  /** The record as it was written, if that is known. It is empty if the record was removed. */
  text?: string;
}

/** The stores of this program that use one key of one storage object. */
interface Users {
  /** They take turns, so saves land in order, and a new store loads what an old one was saving. */
  readonly jobs: JobQueue;
  readonly listeners: Set<(notice: Notice) => void>;
}

const usersByStorage = /* @__PURE__ */ new WeakMap<PersistenceStorage, Map<string, Users>>();

/** One store's line to the other stores and tabs that use its key. */
export interface Tabs {
  readonly jobs: JobQueue;
  announce(notice: Notice): void;
  /** Starts or stops listening to the channel, whose messages would evict a page from the bfcache. */
  listen(isOn: boolean): void;
  close(): void;
}

/** Calls `hear` when another store or tab may have written. */
export function connectTabs(
  storage: PersistenceStorage,
  scoped: ScopedStorage,
  key: string,
  hear: (notice: Notice) => void,
): Tabs {
  const usersByKey = usersByStorage.get(storage) ?? new Map<string, Users>();
  const users: Users = usersByKey.get(key) ?? { jobs: new JobQueue(), listeners: new Set() };
  usersByStorage.set(storage, usersByKey.set(key, users));
  users.listeners.add(hear);

  const noticeKey = scoped.keyOf("$notice");
  const hasEvents = "addEventListener" in globalThis;
  const onStorage = ({ key: changed, newValue, storageArea }: StorageEvent) => {
    // `null` is from `clear()`. A wrapper around `localStorage` may have added to the key.
    const name = changed?.split(`${key}:`).slice(1).join(`${key}:`);
    if (changed?.endsWith(noticeKey)) {
      if (newValue) hear(attempt(() => JSON.parse(newValue)) ?? {});
    } else if (name?.startsWith(ROW_PREFIX)) {
      if (scoped.isAsync) hear({ rows: [name] });
    } else if (changed?.includes(key) ?? true) {
      const isRecord = storageArea === storage && (changed ?? key) === key;
      hear({ rows: [], text: isRecord ? newValue ?? "" : undefined });
    }
  };
  globalThis.addEventListener?.("storage", onStorage);

  let channel: BroadcastChannel | undefined;
  const openChannel = () => {
    // Outside a page, a channel would keep the process alive.
    if (!("document" in globalThis) || typeof BroadcastChannel !== "function") return;
    const opened: BroadcastChannel & { unref?(): void } = new BroadcastChannel(`setpoint:${key}`);
    opened.onmessage = ({ data }) => hear(data ?? { rows: [] });
    opened.unref?.();
    return opened;
  };
  const listen = (isOn: boolean) => {
    channel?.close();
    channel = isOn ? openChannel() : undefined;
  };
  listen(true);

  /** A channel's message can overtake a write to `localStorage`, while a `storage` event cannot. */
  const announceByEvent = (notice: Notice) => {
    if (!hasEvents || !scoped.canList || scoped.isAsync) return false;
    storage.setItem(noticeKey, JSON.stringify(notice));
    storage.removeItem!(noticeKey);
    return true;
  };

  return {
    jobs: users.jobs,
    listen,
    announce(notice) {
      for (const listener of users.listeners) if (listener !== hear) listener(notice);
      if (attempt(() => announceByEvent(notice))) return;
      const sender = channel ?? openChannel();
      sender?.postMessage(notice);
      if (!channel) sender?.close();
    },
    close() {
      listen(false);
      globalThis.removeEventListener?.("storage", onStorage);
      users.listeners.delete(hear);
      if (users.listeners.size === 0) usersByKey.delete(key);
    },
  };
}
