import { assertEquals, assertFalse, assertRejects } from "@std/assert";
import { createStore, withModules } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { query, setOnline } from "@setpoint/core/query";
import { assertError, only, track } from "../../../support/harness.ts";
import { KEY, RecordStorage, test, type World } from "./outbox.ts";
import { MemoryStorage, open, record, SlowStorage } from "./support.ts";

type Tab = ReturnType<World["open"]>;

async function fill(world: World, tab: Tab): Promise<void> {
  Object.assign(tab.facts, { draft: "secret", theme: "dark" });
  tab.facts.list.set("main", ["secret"]);
  tab.send("secret");
  await world.rest();
}

const stateOf = (
  { facts, calls }: Tab,
) => [facts.draft, facts.theme, facts.list.peek("main").data, calls()];

test("reset clears storage at once: rows that it never saw, and copies kept aside", async (world) => {
  world.storage.items.set(KEY, "{secret");
  world.open().store.destroy();
  const tab = world.open();
  const closed = world.open({ storage: world.storage.unheard() });
  await fill(world, closed);
  closed.store.destroy();
  const done = tab.store.reset({ keep: ["theme"] });
  assertFalse(world.storage.text.includes("secret"));
  await done;
  assertEquals(stateOf(world.open()), ["", "dark", undefined, []]);
});

for (const syncTabs of [true, false]) {
  test(`another tab is reset once, and keeps what is kept (syncTabs: ${syncTabs})`, async (world) => {
    const [tab, other] = [world.open({ syncTabs }), world.open({ syncTabs })];
    await fill(world, other);
    await tab.store.reset({ keep: ["theme"] });
    assertEquals(stateOf(other), ["", "dark", undefined, []]);
    tab.facts.draft = "next user";
    await world.rest();
    assertEquals([tab.facts.draft, world.open().facts.draft], ["next user", "next user"]);
  });
}

for (const act of ["sends", "saves", "closes"]) {
  test(`a tab that has not heard of a reset ${act} nothing of the old user's`, async (world) => {
    const frozen = world.open({ storage: world.storage.unheard() });
    await fill(world, frozen);
    const tab = world.open();
    await tab.store.reset();
    tab.send("next user");
    await world.rest();
    if (act === "sends") frozen.goOnline();
    else frozen.facts.draft = "another secret";
    if (act === "closes") frozen.store.destroy();
    await world.rest();
    assertEquals([world.received, world.storage.text.includes("secret")], [[], false]);
    assertEquals(stateOf(world.open()), ["", "light", undefined, ["next user waiting"]]);
  });
}

test("keep takes the name of a standalone query that is not in use yet", async (world) => {
  const countries = query(() => ["loaded"], { name: "countries" });
  const first = world.open();
  first.store.use(countries).set(undefined, ["Chile"]);
  first.store.destroy();
  await world.open().store.reset({ keep: ["countries"] });
  assertEquals(world.open().store.use(countries).peek().data, ["Chile"]);

  using withoutModules = createStore();
  await withoutModules.reset({ keep: ["of a route that has not loaded"] });
});

test("a tab that repeats a reset leaves alone a kept query that it does not use", async (world) => {
  const countries = query(() => ["loaded"], { name: "countries" });
  const [tab] = [world.open(), world.open()];
  tab.store.use(countries).set(undefined, ["Chile"]);
  await world.rest();
  await tab.store.reset({ keep: ["countries"] });
  await world.rest();
  const shown = [tab, world.open()].map(({ store }) => store.use(countries).peek().data);
  assertEquals(shown, [["Chile"], ["Chile"]]);
});

test("a reset lands in a storage that facts have filled", async (world) => {
  const tab = world.open();
  tab.facts.draft = "secret".repeat(100);
  await world.rest();
  world.storage.quota = world.storage.getItem(KEY)!.length;
  await tab.store.reset();
  assertEquals([world.storage.text.includes("secret"), tab.errors], [false, []]);
});

test("resets leave no growing trail of keys", async (world) => {
  const tab = world.open();
  await tab.store.reset();
  const { size } = world.storage.items;
  for (const store of [tab.store, world.open().store, tab.store]) await store.reset();
  assertEquals(world.storage.items.size, size);
});

test("a reset clears the calls of a module that has been unregistered", async (world) => {
  using store = createStore({
    modules: { app: world.module },
    features: [withModules],
    clock: world.clock,
    plugins: [persistencePlugin({ key: KEY, storage: world.storage })],
  });
  setOnline(store, false);
  store.facts.app.add.send("secret").catch(() => {});
  await world.rest();
  store.unregisterModule("app");
  await store.reset();
  await world.rest();
  assertFalse(world.storage.text.includes("secret"));
});

test("resets in one millisecond, or by a clock that went back, all count", async (world) => {
  const [tab, other] = [world.open(), world.open({ storage: world.storage.unheard() })];
  await tab.store.reset();
  tab.facts.draft = "secret";
  await tab.flush();
  await other.store.reset();
  assertEquals(world.open().facts.draft, "");
});

test("a query's or a mutation's own reset is as thorough for its rows", async (world) => {
  const frozen = world.open({ storage: world.storage.unheard() });
  const tab = world.open();
  await fill(world, frozen);
  tab.facts.add.reset();
  assertEquals(stateOf(world.open()), ["secret", "dark", ["secret"], []]);
  tab.facts.list.reset();
  frozen.goOnline();
  await world.rest();
  assertEquals([world.received, stateOf(frozen)], [[], ["secret", "dark", undefined, []]]);
  assertFalse(world.storage.text.includes("$row"));
});

test("two plugins are cleared in each tab, and the tabs do not reset each other for ever", async (world) => {
  const openTab = (session: RecordStorage) =>
    createStore({
      module: world.module,
      clock: world.clock,
      plugins: [
        persistencePlugin({ key: "a", storage: world.storage, include: ["theme"] }),
        persistencePlugin({ key: "b", storage: world.storage, include: ["add"] }),
        persistencePlugin({ key: "c", storage: session, include: ["draft"] }),
      ],
    });
  const session = new RecordStorage();
  using tab = openTab(new RecordStorage());
  using other = openTab(session);
  other.facts.draft = "secret";
  await world.rest();
  const done = tab.reset();
  tab.facts.theme = "next user";
  await done;
  await world.rest();
  assertEquals([tab.facts.theme, other.facts.draft, session.text.includes("secret")], [
    "next user",
    "",
    false,
  ]);
});

Deno.test("reset resolves when an async storage has been cleared, also during the load", async () => {
  const storage = new SlowStorage(new MemoryStorage(record({ count: 5, label: "secret" })));
  using app = open(storage);
  const done = track(app.system.reset({ keep: ["count"] }));
  app.facts.data = "next user";
  await storage.answer();
  assertEquals([done.state, app.facts.count, app.facts.label], ["pending", 5, ""]);
  await storage.answerAll();
  const { $resets: _, ...facts } = storage.disk.facts;
  assertEquals([done.state, facts], ["resolved", { count: 5, label: "", data: "next user" }]);
});

Deno.test("reset rejects if storage could not be cleared, and the next save clears it", async () => {
  const storage = new MemoryStorage(record({ label: "secret" }));
  using app = open(storage);
  storage.failsToWrite = () => true;
  assertError(await assertRejects(() => app.system.reset()), "STORAGE_WRITE_FAILED");
  storage.failsToWrite = () => false;
  await app.plugin.flush();
  assertEquals([app.facts.label, storage.facts.label], ["", ""]);
});

Deno.test("reset clears what migrate failed on, and leaves a newer app's record alone", async () => {
  const storage = new MemoryStorage(record({ label: "secret" }));
  using app = open(storage, { version: 1, migrate: () => JSON.parse("") });
  await app.system.reset();
  assertError(only(app.errors), "MIGRATION_FAILED");
  assertEquals(storage.facts.label, "");

  using older = open(storage);
  assertError(await assertRejects(() => older.system.reset()), "NEWER_VERSION");
});

Deno.test("a save that crossed a reset, and covered it, is undone", async () => {
  const storage = new MemoryStorage();
  using app = open(storage);
  await app.system.reset();
  storage.items.set(KEY, record({ label: "secret" }));
  dispatchEvent(
    Object.assign(new Event("storage"), { key: KEY, newValue: storage.text, storageArea: storage }),
  );
  assertEquals(storage.facts.label, "");
});

Deno.test("a reset during a load that then fails rejects", async () => {
  const storage = new SlowStorage(new MemoryStorage(record({ label: "secret" }, 1)));
  using app = open(storage);
  const done = track(app.system.reset());
  await storage.answerAll();
  assertError(done.error, "NEWER_VERSION");
});
