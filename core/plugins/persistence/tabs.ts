import { after, type Cancel, type Clock } from "../../timer.ts";
import { hasTabs } from "./page.ts";
import type { Line } from "./record.ts";
import { ROW_PREFIX } from "./row.ts";
import { attempt, createJobQueue, type JobQueue } from "./steps.ts";
import type { ScopedStorage } from "./storage.ts";
import type { PersistenceStorage } from "./types.ts";

/** How long the events of a save's rows wait for its notice, so that all of it is read at once. */
const NOTICE_MS = 20;

/** What a tab hears of another's save. It is a reason to read storage, and never replaces that. */
export interface Notice {
  /** The rows that were written or removed. */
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
  clock: Clock,
  hear: (notice: Notice) => void,
): Tabs {
  const usersByKey = usersByStorage.get(storage) ?? new Map<string, Users>();
  const users: Users = usersByKey.get(key) ?? { jobs: createJobQueue(), listeners: new Set() };
  usersByStorage.set(storage, usersByKey.set(key, users));
  users.listeners.add(hear);

  const noticeKey = scoped.keyOf("$notice");
  const hasEvents = "addEventListener" in globalThis;
  /** The rows that have changed since the last notice, which a full storage may have had no room for. */
  let unannounced: string[] = [];
  let cancelWait: Cancel | undefined;
  const hearRows = (notice: Notice) => {
    const rows = unannounced.concat(notice.rows ?? []);
    unannounced = [];
    cancelWait?.();
    hear({ ...notice, rows });
  };
  const onStorage = ({ key: changed, newValue, storageArea }: StorageEvent) => {
    // `null` is from `clear()`. A wrapper around `localStorage` may have added to the key.
    const rowAt = changed?.indexOf(scoped.keyOf(ROW_PREFIX)) ?? -1;
    if (rowAt >= 0) {
      unannounced.push(changed!.slice(rowAt + key.length + 1));
      if (unannounced.length === 1) {
        cancelWait = after(clock, NOTICE_MS, () => hearRows({}));
      }
    } else if (changed?.endsWith(noticeKey)) {
      if (newValue) hearRows(attempt(() => JSON.parse(newValue)) ?? {});
    } else if (changed?.includes(key) ?? true) {
      const isRecord = storageArea === storage && (changed ?? key) === key;
      hear({ text: isRecord ? newValue ?? "" : undefined });
    }
  };
  globalThis.addEventListener?.("storage", onStorage);

  let channel: BroadcastChannel | undefined;
  const openChannel = () => {
    // Outside a page, a channel would keep the process alive.
    if (!hasTabs() || typeof BroadcastChannel !== "function") return;
    const opened: BroadcastChannel & { unref?(): void } = new BroadcastChannel(`setpoint:${key}`);
    opened.onmessage = ({ data }) => hear(data ?? {});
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
      // The save has worked whatever becomes of its notice, and a channel of Deno's can throw.
      attempt(() => sender?.postMessage(notice));
      if (!channel) sender?.close();
    },
    close() {
      listen(false);
      cancelWait?.();
      globalThis.removeEventListener?.("storage", onStorage);
      users.listeners.delete(hear);
      if (users.listeners.size === 0) usersByKey.delete(key);
    },
  };
}
