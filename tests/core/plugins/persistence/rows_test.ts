import { assert, assertEquals, assertFalse } from "@std/assert";
import { createModule, createStore } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { mutation, query, setOnline } from "@setpoint/core/query";
import { assertError, only } from "../../../support/harness.ts";
import { KEY, ListingStorage, RecordStorage, test, World } from "./outbox.ts";

const fixture = (name: string) =>
  Deno.readTextFileSync(new URL(`../../../fixtures/${name}.json`, import.meta.url));

const cached = (tab: ReturnType<World["open"]>) =>
  [..."abcdef"].filter((name) => tab.facts.list.peek(name).data).join("");

async function browse(world: World, tab: ReturnType<World["open"]>, names: string) {
  for (const name of names) {
    await tab.facts.list.load(name);
    await world.rest();
  }
}

Deno.test("a save costs what changed, however much is cached", async () => {
  using world = new World(new ListingStorage());
  const tab = world.open({ isOnline: true });
  await browse(world, tab, "abcdef");
  for (const change of [() => tab.facts.draft = "x", () => tab.send("y")]) {
    world.storage.written = 0;
    change();
    await world.rest();
    assert(world.storage.written < 500, `${world.storage.written} characters`);
  }
});

test("a call is stored at once, and a failed one is there after a reload", async (world) => {
  const tab = world.open({ isOnline: true });
  world.failures.set("lost", new TypeError("Failed to fetch")).set("bad", new Error("400"));
  tab.send("lost", "bad");
  await world.clock.advance(0);
  tab.store.destroy();
  assertEquals(world.open().calls(), ["lost failed"]);
});

test("a call that has waited and is then refused stays until it is dismissed", async (world) => {
  world.failures.set("queued", new Error("401")).set("restored", new Error("401"));
  const first = world.open();
  first.send("queued");
  first.goOnline();
  await world.rest();
  setOnline(first.store, false);
  first.send("restored");
  first.store.destroy();
  const second = world.open({ isOnline: true });
  await world.rest();
  second.store.destroy();

  const third = world.open({ isOnline: true });
  assertEquals(third.calls(), ["queued failed", "restored failed"]);
  for (const { id } of third.facts.add.calls) third.facts.add.dismiss(id);
  await world.rest();
  assertEquals([world.received, world.storage.text.includes("$row:add")], [[], false]);
});

test("removing the key clears everything, but for an open tab's own calls", async (world) => {
  const closed = world.open({ isOnline: true });
  await browse(world, closed, "a");
  setOnline(closed.store, false);
  closed.send("old");
  closed.store.destroy();
  world.storage.items.delete(KEY);
  const tab = world.open();
  assertEquals([cached(tab), tab.calls(), world.storage.text], ["", [], ""]);

  tab.send("mine");
  await world.rest();
  world.storage.items.delete(KEY);
  tab.facts.draft = "x";
  tab.store.destroy();
  assertEquals(world.open().calls(), ["mine waiting"]);
});

test("in a full storage the oldest answers go, and calls and facts are saved", async (world) => {
  world.storage.quota = 4000;
  const tab = world.open({ isOnline: true });
  await browse(world, tab, "abcdef");
  assertEquals(cached(world.open()), "def");
  setOnline(tab.store, false);
  tab.facts.draft = "d".repeat(1000);
  tab.send("c".repeat(1000));
  await world.rest();
  const next = world.open();
  assertEquals([cached(next), next.facts.draft.length, next.calls().length], ["f", 1000, 1]);
  assertEquals([cached(tab), tab.errors], ["abcdef", []]);
});

test("a row that can never fit is reported as that row, and spoils no other", async (world) => {
  world.storage.quota = 4000;
  const tab = world.open({ isOnline: true });
  await browse(world, tab, "ab");
  tab.facts.list.set("c", ["x".repeat(5000)]);
  await world.rest();
  assertError(only(tab.errors), "STORAGE_WRITE_FAILED", 'list["c"]');

  setOnline(tab.store, false);
  tab.send("x".repeat(5000), "small");
  tab.facts.draft = "kept";
  await world.rest();
  const next = world.open();
  assertEquals([cached(next), next.calls(), next.facts.draft], ["ab", ["small waiting"], "kept"]);

  world.storage.quota = Infinity;
  await tab.flush();
  assertEquals(world.open().calls().length, 2, "the next save tries the call again");
});

test("a call that is not data is reported and sent, and the others are stored", async (world) => {
  const tab = world.open();
  tab.send("a", { receipt: new FormData() }, "b");
  await world.rest();
  assertError(only(tab.errors), "NOT_SERIALIZABLE", "input.receipt", "FormData");
  assertEquals(world.open().calls(), ["a waiting", "b waiting"]);
  tab.goOnline();
  await world.rest();
  assertEquals(world.received.length, 3);
});

test("a row that cannot be read is reported as that row, and kept", async (world) => {
  class Money {}
  const types = {
    Money: { is: (it: unknown) => it instanceof Money, encode: () => 5, decode: () => new Money() },
  };
  const first = world.open({ types });
  first.send(new Money(), "plain");
  first.store.destroy();

  const without = world.open({ isOnline: true });
  await world.rest();
  assertError(only(without.errors), "INVALID_STORED_FACT", "$row:add[", '"Money"');
  without.store.destroy();
  world.open({ types, isOnline: true });
  await world.rest();
  assertEquals(world.received, ["plain", new Money()]);
});

Deno.test("a row that is damaged, or of a later format, stays until a reset", async () => {
  using world = new World(new ListingStorage());
  const first = world.open();
  first.send("a");
  first.store.destroy();
  world.storage.items.set(`${KEY}:$row:add["1"]`, "{secret").set(
    `${KEY}:$row:add["2"]`,
    '{"$setpoint":3}',
  );
  const tab = world.open();
  await world.rest();
  assertError(tab.errors[0], "INVALID_STORED_FACT", 'add["1"]');
  assertError(tab.errors[1], "INVALID_STORED_FACT", "format 3");
  assertEquals([tab.calls(), world.storage.text.includes("{secret")], [["a waiting"], true]);
  await tab.store.reset();
  assertFalse(world.storage.text.includes("$row"));
});

test("keepMs counts across visits", async (world) => {
  const first = world.open({ isOnline: true });
  await browse(world, first, "a");
  first.store.destroy();
  await world.clock.advance(300_000);
  world.open();
  await world.clock.advance(11_000);
  assertFalse(world.storage.text.includes("$row"));
});

test("migrate gets each query and mutation as one Map, and runs once", async (world) => {
  const first = world.open({ isOnline: true });
  await browse(world, first, "a");
  setOnline(first.store, false);
  first.send("a", "b");
  first.store.destroy();
  let runs = 0;
  const migrate = ({ list: _, add }: Record<string, unknown>) => {
    runs++;
    const calls = [...add as Map<string, { input: string }>];
    return { add: new Map(calls.map(([id, call]) => [id, { ...call, input: `${call.input}!` }])) };
  };
  for (
    const options of [{ version: 1, migrate }, { version: 1, migrate }, { version: 2 }, {
      version: 2,
    }]
  ) {
    const tab = world.open(options);
    assertEquals([tab.calls(), cached(tab), runs, tab.errors], [
      ["a! waiting", "b! waiting"],
      "",
      1,
      [],
    ]);
    tab.store.destroy();
  }
  assertFalse(world.storage.text.includes("a..."));
});

test("the released record opens whole, and its rows are stored one by one", (world) => {
  world.storage.items.set(KEY, fixture("queries_v1"));
  for (let visit = 0; visit < 2; visit++) {
    const tab = world.open();
    assertEquals([tab.facts.list.peek("main").data, tab.errors], [["a", "b"], []]);
    assertEquals(only(tab.facts.add.calls).id, "49793703d08985491647ce0c7a23b639");
    tab.store.destroy();
  }
  const { facts } = JSON.parse(world.storage.getItem(KEY)!);
  assertEquals([facts.add, facts.shout], [
    undefined,
    JSON.parse(fixture("queries_v1")).facts.shout,
  ]);
});

test("a released record that fills the storage loses no call", (world) => {
  const record = JSON.parse(fixture("queries_v1"));
  for (const name of "abc") {
    record.facts.list.push([name, { data: ["x".repeat(1000)], updatedAt: 1e6 }]);
  }
  world.storage.items.set(KEY, JSON.stringify(record));
  world.storage.quota = JSON.stringify(record).length;
  world.open().store.destroy();
  const tab = world.open();
  assertEquals([tab.calls(), cached(tab).at(-1)], [["b waiting"], "c"]);
});

Deno.test("format 2 is read and written as in its fixture, in both of its layouts", async () => {
  const { listing, record } = JSON.parse(fixture("persistence_v2"));
  for (const [storage, items] of [[new ListingStorage(), listing], [new RecordStorage(), record]]) {
    using world = new World(storage);
    for (const key in items) storage.items.set(key, JSON.stringify(items[key]));
    const tab = world.open({ version: 3 });
    assertEquals([tab.calls(), tab.errors], [["b waiting", "c failed"], []]);
    assertEquals([tab.facts.list.peek("main").data, tab.facts.draft], [["a", "b"], "hello"]);
    await world.rest();
    // The tab has taken the calls over, and removed the one that was dismissed.
    const comparable = (all: object) =>
      JSON.parse(JSON.stringify(all, (key, value) => {
        return key === "owner" || key.includes("ffff") ? undefined : value;
      }));
    const stored = [...storage.items].map(([key, text]) => [key, JSON.parse(text)]);
    assertEquals(comparable(Object.fromEntries(stored)), comparable(items));
    assertFalse(storage.text.includes("ffff"));
  }
});

Deno.test("a storage that has learnt to list keys keeps the rows of its record", async () => {
  using world = new World(new RecordStorage());
  const first = world.open();
  first.send("a");
  first.store.destroy();
  const storage = new ListingStorage();
  storage.items.set(KEY, world.storage.getItem(KEY)!);
  world.open({ storage }).store.destroy();
  const tab = world.open({ storage });
  assertEquals(tab.calls(), ["a waiting"]);
  tab.goOnline();
  await world.rest();
  assertEquals([world.received, storage.text.includes("$row:add")], [["a"], false]);
});

test("a definition that stands alone gets its rows when it comes into use", async (world) => {
  const user = query((id: number) => `user ${id}`, { name: "user" });
  const note = mutation((text: string) => world.received.push(text), { name: "note" });
  const signIn = mutation((password: string) => world.received.push(password));
  const open = () => {
    const plugins = [
      persistencePlugin({ key: KEY, storage: world.storage, include: [user, note] }),
    ];
    const store = createStore({ clock: world.clock, plugins });
    store.start();
    return store;
  };
  {
    using first = open();
    await first.use(user).load(1);
    setOnline(first, false);
    first.use(note).send("hello");
    first.use(signIn).send("password");
  }
  open().destroy();
  assertFalse(world.storage.text.includes("password"));
  using store = open();
  assertEquals(store.use(user).peek(1).data, "user 1");
  store.use(note);
  await store.settle();
  assertEquals(world.received, ["hello"]);
});

test("of a stored answer and one in initialFacts, the newer is taken", async (world) => {
  const first = world.open();
  first.facts.list.set("a", ["stored"]);
  first.facts.list.set("b", ["stored"]);
  first.store.destroy();
  const sent = (age: number) => ({ data: ["sent"], updatedAt: world.clock.now() - age });
  await world.clock.advance(10);
  using store = createStore({
    module: world.module,
    clock: world.clock,
    initialFacts: { list: new Map([["a", sent(20)], ["b", sent(5)]]) },
    plugins: [persistencePlugin({ key: KEY, storage: world.storage })],
  });
  assertEquals([..."ab"].map((name) => store.facts.list.peek(name).data), [["stored"], ["sent"]]);
});

test("a definition may come into use while a derivation is computed", (world) => {
  const user = query((id: number) => `user ${id}`, { name: "user" });
  const open = () => {
    const plugins = [persistencePlugin({ key: KEY, storage: world.storage })];
    const module = createModule("app", {
      schema: { facts: {} },
      derive: { name: (): unknown => store.use(user).peek(1).data },
    });
    const store = createStore({ module, clock: world.clock, plugins });
    return store;
  };
  {
    using first = open();
    first.use(user).set(1, "Ada");
  }
  using store = open();
  assertEquals(store.derive.name, "Ada");
});
