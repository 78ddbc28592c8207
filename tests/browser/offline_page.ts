/** A page with an outbox. `?idb` keeps it in IndexedDB, `?sync` sets `syncTabs`, `?online` sends. */

import { createModule, createStore, t } from "@setpoint/core";
import { indexedDbStorage, persistencePlugin } from "@setpoint/core/plugins";
import { mutation, query, setOnline } from "@setpoint/core/query";

const flags = new URLSearchParams(location.search);
if (flags.has("nolocks")) Object.defineProperty(navigator, "locks", { value: undefined });

const list = query(async (name: string) => await (await fetch(`/list?${name}`)).json() as string[]);
const add = mutation(async (body: string | File, { idempotencyKey }) => {
  const name = typeof body === "string" ? "" : `${body.name} ${body.type} ${body.lastModified}`;
  await fetch("/add", { method: "POST", body, headers: { key: idempotencyKey, name } });
}, {
  optimistic: (body) => [list.patch("main", (items) => [...items, `${body}`])],
  queue: () => "all",
});

const storage = flags.has("idb") ? indexedDbStorage() : undefined;
const errors: string[] = [];
const plugin = persistencePlugin({
  key: "app",
  storage,
  syncTabs: flags.has("sync"),
  onError: (error) => errors.push(error.message),
});
const store = createStore({
  module: createModule("app", {
    schema: { facts: { list, add, draft: t.string().default("") } },
    derive: { view: (facts) => facts.list.get("main").data },
  }),
  plugins: [plugin],
});
const views = store.derive.view ? [`${store.derive.view}`] : [];
store.watch("view", (view) => views.push(`${view}`));
setOnline(store, flags.has("online"));
store.start();
await store.settle();

const app = {
  store,
  facts: store.facts,
  flush: plugin.flush,
  errors,
  views,
  wasCached: false,
  setOnline: (isOnline: boolean) => setOnline(store, isOnline),
  /** All that the storage has, as text. */
  async stored(): Promise<string> {
    if (!storage) return JSON.stringify({ ...localStorage });
    const keys = await storage.getAllKeys();
    return `${keys} ${await Promise.all(keys.map(storage.getItem))}`;
  },
};
addEventListener("pageshow", ({ persisted }) => app.wasCached = persisted);
/** What the page leaves in `globalThis.app`. */
export type App = typeof app;
Object.assign(globalThis, { app });
