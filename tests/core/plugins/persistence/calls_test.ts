import { assertEquals, assertFalse } from "@std/assert";
import { createStore } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { mutation, query, setOnline } from "@setpoint/core/query";
import { track } from "../../../support/harness.ts";
import { KEY, ListingStorage, test, World } from "./outbox.ts";

for (const syncTabs of [true, false]) {
  const mode = syncTabs ? "with syncTabs" : "without syncTabs";

  test(`${mode}, one tab sends a call, and the next takes over in order`, async (world) => {
    const [owner, early] = [world.open({ syncTabs }), world.open({ syncTabs, isOnline: true })];
    owner.send("a", "b", "c");
    await world.rest();
    const ids = owner.facts.add.calls.map(({ id }) => id);
    const late = world.open({ syncTabs, isOnline: true });
    await world.clock.advance(60_000);
    assertEquals([world.received, early.calls().length, late.calls().length], [
      [],
      syncTabs ? 3 : 0,
      3,
    ]);
    assertEquals(late.facts.add.calls.map(({ id }) => id), ids);

    owner.store.destroy();
    await world.rest();
    assertEquals([world.received, early.calls(), late.calls()], [["a", "b", "c"], [], []]);
  });

  test(`${mode}, a call that another tab dismissed is not sent, heard of or not`, async (world) => {
    const owner = world.open({ syncTabs, storage: world.storage.unheard() });
    owner.send("private", "kept");
    await world.rest();
    const other = world.open({ syncTabs });
    other.facts.add.dismiss(other.facts.add.calls[0].id);
    await world.rest();
    assertFalse(world.storage.text.includes("private"));
    owner.goOnline();
    await world.rest();
    assertEquals([world.received, world.storage.text.includes("$row:add")], [["kept"], false]);
  });
}

test("with syncTabs, a patch shows once and never comes undone, and no tab loads", async (world) => {
  const [owner, other] = [0, 1].map(() => world.open({ syncTabs: true, isOnline: true }));
  await owner.facts.list.load("main");
  await world.rest();
  const seen: unknown[] = [];
  other.store.watch("view", (data) => seen.push(data));
  setOnline(owner.store, false);
  owner.send("a");
  await world.rest();
  assertEquals([seen, other.calls()], [[["a"]], ["a waiting"]]);
  owner.goOnline();
  await world.rest();
  assertEquals([seen, other.calls(), world.loads], [[["a"]], [], ["main"]]);
});

for (const error of [new TypeError("Failed to fetch"), new Error("400")]) {
  test(`with syncTabs, a call that ends in ${error} fails, is retried and goes in all`, async (world) => {
    const tabs = [0, 1].map(() => world.open({ syncTabs: true, isOnline: true }));
    const [owner, other] = tabs;
    world.failures.set("a", error).set("b", error);
    owner.send("a", "b");
    await world.rest();
    assertEquals(other.calls(), ["a failed", "b failed"]);
    assertEquals(other.facts.add.calls[0].error!.message, error.message);

    world.failures.clear();
    const [a, b] = other.facts.add.calls;
    const retried = track(other.facts.add.retry(a.id));
    owner.facts.add.dismiss(b.id);
    await world.rest();
    assertEquals([world.received, retried.state, ...tabs.map((tab) => tab.calls())], [
      ["a"],
      "resolved",
      [],
      [],
    ]);
  });
}

test("a queue keeps its order across tabs", async (world) => {
  const [first, second] = [
    world.open({ syncTabs: true }),
    world.open({ syncTabs: true, isOnline: true }),
  ];
  first.send("create");
  await world.rest();
  second.send("edit");
  await world.rest();
  first.goOnline();
  await world.rest();
  assertEquals(world.received, ["create", "edit"]);
});

Deno.test("a call that ends while a page is in the bfcache goes, though it was being read", async () => {
  using world = new World(new ListingStorage());
  const { items } = world.storage;
  const owner = world.open();
  owner.send("a");
  await world.rest();
  const { promise: awake, resolve: wake } = Promise.withResolvers<void>();
  const tab = world.open({
    storage: {
      getItem: (key) => Promise.all([items.get(key), awake]).then(([text]) => text),
      setItem: items.set.bind(items),
      removeItem: items.delete.bind(items),
      getAllKeys: () => [...items.keys()],
    },
  });
  owner.facts.add.dismiss(owner.facts.add.calls[0].id);
  owner.store.destroy();
  dispatchEvent(Object.assign(new Event("pageshow"), { persisted: true }));
  wake();
  await world.rest();
  assertEquals([tab.calls(), tab.errors], [[], []]);
});

test("a call that fails does not cover a dismissal that its tab has not heard of", async (world) => {
  const { promise, reject } = Promise.withResolvers<void>();
  const owner = world.open({ isOnline: true, storage: world.storage.unheard() });
  world.responses.set("a", promise);
  owner.send("a");
  await world.rest();
  const other = world.open();
  other.facts.add.dismiss(other.facts.add.calls[0].id);
  other.store.destroy();
  reject(new TypeError("Failed to fetch"));
  await world.rest();
  assertEquals([owner.calls(), world.open().calls()], [[], []]);
});

test("a retry of a refused call outlasts the late news of a dismissal", async (world) => {
  const [owner, other] = [0, 1].map(() => world.open({ syncTabs: true, isOnline: true }));
  world.failures.set("a", new Error("400"));
  owner.send("a");
  await world.rest();
  world.failures.clear();
  const [{ id }] = owner.facts.add.calls;
  other.facts.add.dismiss(id);
  owner.facts.add.retry(id);
  other.store.destroy();
  await world.rest();
  assertEquals([world.received, owner.calls()], [["a"], []]);
});

/** A standalone mutation, whose patch is what first brings its standalone query into use. */
function standaloneApp(world: World) {
  const list = query(() => [...world.received], { name: "list" });
  const add = mutation((text: string) => void world.received.push(text), {
    name: "add",
    optimistic: (text) => [list.patchAll((items) => [...items, text])],
  });
  function open(isOnline: boolean) {
    const plugins = [persistencePlugin({ key: KEY, storage: world.storage })];
    const store = createStore({ clock: world.clock, plugins });
    setOnline(store, isOnline);
    store.start();
    return store;
  }
  return { list, add, open };
}

test("a tab leaves another's calls alone, though their patches bring a query into use", async (world) => {
  const { add, open } = standaloneApp(world);
  using owner = open(false);
  for (const text of "ab") owner.use(add).send(text).catch(() => {});
  await world.rest();
  const before = world.storage.text;
  using other = open(true);
  assertEquals(other.use(add).calls.length, 2);
  await world.rest();
  assertEquals([world.received, world.storage.text], [[], before]);
});

test("a restored patch shows once over a later response of a query not yet in use", async (world) => {
  const { list, add, open } = standaloneApp(world);
  {
    using owner = open(false);
    owner.use(add).send("a").catch(() => {});
    await world.rest();
    // The server has the call, though its response never came.
    world.received.push("a");
    using other = open(true);
    await other.use(list).load();
  }
  using next = open(false);
  next.use(add);
  assertEquals(next.use(list).peek().data, ["a"]);
});
