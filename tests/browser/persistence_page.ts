/** A page whose system is kept in `localStorage` or, with `?idb`, in IndexedDB. */

import { createModule, createSystem, t } from "@setpoint/core";
import { persistencePlugin, type PersistenceStorage } from "@setpoint/core/plugins";

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

function indexedStorage(): PersistenceStorage {
  const request = indexedDB.open("app");
  request.onupgradeneeded = () => request.result.createObjectStore("items");
  const items = () =>
    opened.then((db) => db.transaction("items", "readwrite").objectStore("items"));
  const opened = resultOf(request);
  return {
    getItem: async (key) => resultOf((await items()).get(key)),
    setItem: async (key, text) => resultOf((await items()).put(text, key)),
  };
}

const query = new URLSearchParams(location.search);
const log = { saves: 0, errors: [] as string[] };
const plugin = persistencePlugin({
  key: "app",
  storage: query.has("idb") ? indexedStorage() : undefined,
  syncTabs: true,
  // So long that only `flush()` or leaving the page can save.
  debounce: 3_600_000,
  onSave: () => log.saves++,
  onError: (error) => log.errors.push(error.code),
});
const count = t.number().default(0);
const facts = { a: count, b: count, text: t.string().default("") };
const system = createSystem({
  module: createModule("app", { schema: { facts } }),
  plugins: [plugin],
});
system.start();
await system.whenReady();

const app = { facts: system.facts, flush: plugin.flush, log };
/** What the page leaves in `globalThis.app`. */
export type App = typeof app;
Object.assign(globalThis, { app });
