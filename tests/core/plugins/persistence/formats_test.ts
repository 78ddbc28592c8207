import { assertEquals } from "@std/assert";
import { combineReducers, configureStore, createSlice } from "@reduxjs/toolkit";
import { persistReducer, persistStore } from "redux-persist";
import { createJSONStorage, persist } from "zustand/middleware";
import { createStore } from "zustand/vanilla";
import { createModule, createSystem, t } from "@setpoint/core";
import { assertError, only } from "../../../support/harness.ts";
import { counter } from "../../../support/modules.ts";
import { KEY, MemoryStorage, open, persisted, record } from "./support.ts";

const FIXTURE = Deno.readTextFileSync(
  new URL("../../../fixtures/persistence_v1.json", import.meta.url),
);
const shared = { id: 1 };
const FACTS = {
  count: 3,
  label: "<é>",
  data: {
    at: new Date("2024-02-01T10:20:30.400Z"),
    big: 10n,
    byId: new Map([[1, shared]]),
    first: shared,
    none: undefined,
    ratio: NaN,
    tags: new Set(["a"]),
  },
};

Deno.test("persistence: format 1 is written exactly as in the fixture", async () => {
  const storage = new MemoryStorage();
  using app = open(storage, { version: 2, syncTabs: true });
  Object.assign(app.facts, FACTS);
  await app.plugin.flush();
  assertEquals(storage.text, JSON.stringify(JSON.parse(FIXTURE)).replace("<", "\\u003c"));
});

Deno.test("persistence: the fixture loads, however an editor or a database has respelt it", () => {
  const reversed = JSON.stringify(
    JSON.parse(FIXTURE),
    (_, node) =>
      node?.constructor === Object ? Object.fromEntries(Object.entries(node).reverse()) : node,
  );
  const texts = [
    FIXTURE,
    `\ufeff${FIXTURE.replaceAll("\n", "\r\n")}\r\n`,
    FIXTURE.replace("é", "\\u00e9"),
    FIXTURE.replace('"changedAt"', '"changedAt": null, "note"'),
    reversed,
  ];
  for (const text of texts) {
    using app = open(new MemoryStorage(text), { version: 2 });
    assertEquals([{ ...app.facts }, app.errors], [FACTS, []]);
  }
});

Deno.test("persistence: a flat object loads as plain data, and stays until a change", async () => {
  const storage = new MemoryStorage('{"count":5,"data":["$sp:Set",1],"__proto__":{"label":"x"}}');
  using app = open(storage);
  assertEquals({ ...app.facts }, { count: 5, label: "", data: ["$sp:Set", 1] });
  await app.plugin.flush();
  assertEquals(storage.writes, []);
  app.facts.count++;
  await app.plugin.flush();
  assertEquals(Object.keys(storage.facts), ["count", "data", "__proto__", "label"]);
});

Deno.test("persistence: facts named state and version are not taken for Zustand's record", () => {
  const facts = { state: t.object<object>(), version: t.number() };
  const module = createModule("m", { schema: { facts } });
  const flat = { state: { open: true }, version: 7 };
  for (const text of [JSON.stringify(flat), zustandWrote(flat).text]) {
    using system = createSystem({ module, ...persisted(new MemoryStorage(text)).options });
    assertEquals(system.getSnapshot().facts, flat);
  }

  const partial = createModule("m", { schema: { facts: { state: t.string(), n: t.number() } } });
  using system = createSystem({ module: partial, ...persisted(zustandWrote({ n: 1 })).options });
  assertEquals(system.facts.n, 1);
});

function zustandWrote(state: object, version = 0): MemoryStorage {
  const disk = new MemoryStorage();
  const storage = createJSONStorage(() => Object.assign(disk, { removeItem() {} }));
  createStore(persist(() => ({ action() {} }), { name: KEY, version, storage })).setState(state);
  return disk;
}

Deno.test("persistence: it reads what Zustand wrote, and gives migrate its version", () => {
  using app = open(zustandWrote({ count: 5, data: { a: [1] } }));
  assertEquals([{ ...app.facts }, app.errors], [{ count: 5, label: "", data: { a: [1] } }, []]);

  using later = open(zustandWrote({ bears: 5 }, 3), {
    version: 4,
    migrate: ({ bears }, from) => ({ count: bears, data: from }),
  });
  assertEquals([later.facts.count, later.facts.data], [5, 3]);
});

Deno.test("persistence: a Zustand version with a fraction is a version, not corruption", async () => {
  const storage = zustandWrote({ count: 5 }, 1.5);
  const { text } = storage;
  using older = open(storage, { version: 1 });
  older.facts.count++;
  await older.plugin.flush();
  assertError(only(older.errors), "NEWER_VERSION", "1.5");
  assertEquals(storage.text, text);

  using newer = open(storage, { version: 2, migrate: (facts, data) => ({ ...facts, data }) });
  assertEquals([newer.facts.count, newer.facts.data, newer.errors], [5, 1.5, []]);
});

Deno.test("persistence: a Date that JSON turned to text is a Date again, if the schema says so", () => {
  const at = new Date(1e12);
  const facts = { at: t.date(), text: t.string(), vague: t.date() };
  const { options, errors } = persisted(zustandWrote({ at, text: at, vague: "01/02/2024" }));
  using system = createSystem({ module: createModule("m", { schema: { facts } }), ...options });
  assertEquals([system.facts.at, system.facts.text], [at, at.toJSON()]);
  assertError(only(errors), "INVALID_STORED_FACT", "vague");
});

async function reduxWrote(state: object, version?: number): Promise<MemoryStorage> {
  const disk = new MemoryStorage();
  const storage = {
    getItem: (key: string) => Promise.resolve(disk.getItem(key)),
    setItem: (key: string, text: string) => Promise.resolve(disk.setItem(key, text)),
    removeItem: () => Promise.resolve(),
  };
  const slices = Object.entries(state).map(([name, initialState]) =>
    [name, createSlice({ name, initialState, reducers: {} }).reducer] as const
  );
  const config = { key: KEY, keyPrefix: "", storage, version, timeout: 0 };
  const store = configureStore({
    reducer: persistReducer(config, combineReducers(Object.fromEntries(slices))),
    middleware: (defaults) => defaults({ serializableCheck: false }),
  });
  const { promise, resolve } = Promise.withResolvers<void>();
  const persistor = persistStore(store, null, resolve);
  await promise;
  await persistor.flush();
  return disk;
}

Deno.test("persistence: it reads what redux-persist wrote, whose version -1 is our 0", async () => {
  const storage = await reduxWrote({ count: 5, label: "5", data: { a: [null] } });
  assertEquals(JSON.parse(JSON.parse(storage.text!)._persist).version, -1);
  using app = open(storage, { migrate: () => ({}) });
  app.facts.count++;
  await app.plugin.flush();
  assertEquals(storage.text, record({ count: 6, label: "5", data: { a: [null] } }));

  for (const [version, from] of [[undefined, 0], [2, 2]]) {
    using later = open(await reduxWrote({ count: 5 }, version), {
      version: 3,
      migrate: (facts, data) => ({ ...facts, data }),
    });
    assertEquals([later.facts.count, later.facts.data], [5, from]);
  }
});

Deno.test("persistence: Redux slices go to the modules of their names, late ones too", async () => {
  const storage = await reduxWrote({ a: { count: 1 }, b: { count: 2, more: true } });
  const { options, plugin, errors } = persisted(storage);
  using system = createSystem({ modules: { a: counter }, ...options });
  system.facts.a.count++;
  await plugin.flush();
  assertEquals(storage.facts, { b: { count: 2, more: true }, "a.count": 2, "a.label": "" });

  system.registerModule("b", counter).facts.b.count++;
  await plugin.flush();
  const { b, "b.count": count, "b.more": more } = storage.facts;
  assertEquals([b, count, more, errors], [undefined, 3, true, []]);
});
