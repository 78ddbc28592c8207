import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createSystem, type Loose } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { mutation, query, setOnline } from "@setpoint/core/query";
import { assertError, only, track } from "../../support/harness.ts";
import { flush, follow, Server, systemOf, test } from "./support.ts";

/** A list that `add` appends to, and that `shout` writes in capitals. */
function setup({ options = {}, parts = {}, system = {} } = {}) {
  const reads = new Server<string, string[]>();
  const writes = new Server<string, unknown>();
  const keys: string[] = [];
  const send = (text: string, { idempotencyKey, signal }: Loose) => (
    keys.push(idempotencyKey), writes.ask(text, signal)
  );
  const list = query((name: string, { signal }) => reads.ask(name, signal));
  const add = mutation(send, {
    optimistic: (text) => [list.patchAll((items) => [...items, text])],
    ...typeof options === "function" ? options(list) : options,
  });
  const shout = mutation(send, {
    optimistic: (
      text,
    ) => [list.patch("main", (all) => all.map((it) => it === text ? it.toUpperCase() : it))],
    queue: () => "all",
  });
  const app = systemOf({ list, add, shout }, parts, system);
  if (!app.facts.list.get("main").data) app.facts.list.set("main", ["a"]);
  const { seen } = follow(() => app.facts.list.get("main").data.join(""));
  return { ...app, ...app.facts, reads, writes, keys, seen };
}

const INVALIDATES = { options: (list: object) => ({ invalidates: () => [list] }) };
const QUEUED = { options: { queue: () => "all" } };
const statesOf = ({ calls }: Loose) => calls.map((call: Loose) => call.state);

test("a patch shows at once, and stays after the call is accepted", async () => {
  using app = setup();
  const sent = app.add.send("b");
  assertEquals([app.seen, app.add.isPending], [["a", "ab"], true]);
  await flush();
  assertEquals(app.add.calls, [
    { id: app.keys[0], input: "b", state: "running", error: null, isPaused: false },
  ]);
  await app.writes.calls[0].reply(7);
  assertEquals([await sent, app.seen, app.add.calls, app.reads.calls], [7, ["a", "ab"], [], []]);
});

test("a refused call's layer goes alone, in any order of answers", async () => {
  for (const order of [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]) {
    for (let refused = 0; refused < 8; refused++) {
      using app = setup();
      const shown = ["x", "y", "z"];
      shown.forEach((text) => app.add.send(text));
      await flush();
      for (const i of order) {
        if (refused & 1 << i) shown[i] = "";
        await (shown[i] ? app.writes.calls[i].reply(0) : app.writes.calls[i].fail());
        assertEquals(app.seen.at(-1), `a${shown.join("")}`);
      }
    }
  }
});

test("a patch lies on an entry that arrives later", async () => {
  using app = setup();
  app.add.send("b");
  follow(() => app.list.get("other"));
  await flush();
  await app.reads.calls[0].reply(["o"]);
  assertEquals(app.list.get("other").data, ["o", "b"]);
  await app.writes.calls[0].fail();
  assertEquals(app.list.get("other").data, ["o"]);
});

test("a load that overlaps a call neither hides its patch nor applies it twice", async () => {
  for (const answer of [["a"], ["a", "b"]]) {
    for (const isLoadFirst of [true, false]) {
      using app = setup();
      app.add.send("b");
      app.list.invalidate();
      const other = follow(() => app.list.get("other").data?.join(""));
      await flush();
      const answerLoads = () =>
        Promise.all(app.reads.calls.slice(0, 2).map((it: Loose) => it.reply(answer)));
      if (isLoadFirst) await answerLoads();
      await app.writes.calls[0].reply(0);
      await answerLoads();
      for (const call of app.reads.calls.slice(2)) await call.reply(["a", "b"]);
      await app.system.settle();
      assertEquals([app.seen, other.seen], [["a", "ab"], [undefined, "ab"]]);
    }
  }
});

test("beside a patch that can be repeated, an overlapping answer is used at once", async () => {
  using app = setup();
  app.shout.send("a");
  app.list.invalidate();
  await flush();
  await app.reads.calls[0].reply(["a", "n"]);
  await app.writes.calls[0].reply(0);
  assertEquals([app.seen, app.reads.calls.length], [["a", "A", "An"], 1]);
});

test("newer data replaces an accepted patch, though an older call is still under way", async () => {
  using app = setup();
  app.shout.send("a");
  app.add.send("b");
  await flush();
  await app.writes.calls[1].reply(0);
  app.list.invalidate();
  await flush();
  await app.reads.calls[0].reply(["a", "b2"]);
  await app.writes.calls[0].reply(0);
  assertEquals(app.seen, ["a", "A", "Ab", "Ab2"]);
});

test("what a run of calls invalidates loads once, when the last has ended", async () => {
  using app = setup(INVALIDATES);
  for (const text of "bcd") app.add.send(text);
  await flush();
  await app.writes.calls[0].reply(0);
  await app.writes.calls[1].reply(0);
  assertEquals(app.reads.calls, []);
  await app.writes.calls[2].fail();
  await only<Loose>(app.reads.calls).reply(["a", "b", "c"]);
  assertEquals(app.seen.slice(3), ["abcd", "abc"]);
});

test("a call that has nothing to do with an entry does not keep it from loading", async () => {
  const writes = new Server<number, number>();
  const loaded: number[] = [];
  const item = query((id: number) => loaded.push(id));
  const touch = mutation((id: number) => writes.ask(id), { invalidates: (id) => [item.at(id)] });
  const make = mutation(() => 3, { invalidates: (_, id) => [item.at(id)] });
  using app = systemOf({ item, touch, make });
  follow(() => [1, 2, 3].map(app.facts.item.get));
  await flush();
  [1, 2].forEach(app.facts.touch.send);
  await app.facts.make.send();
  await flush();
  await writes.calls[1].reply(0);
  assertEquals(loaded, [1, 2, 3, 3, 2]);
});

test("calls in one queue go one at a time and in order, across mutations and past a failure", async () => {
  using app = setup({ options: { queue: (text: string) => text === "free" ? undefined : "all" } });
  app.add.send("b");
  app.shout.send("b");
  app.add.send("c");
  app.add.send("free");
  await flush();
  assertEquals([app.writes.inputs, statesOf(app.add)], [["b", "free"], [
    "running",
    "waiting",
    "running",
  ]]);
  await app.writes.calls[0].fail();
  assertEquals(statesOf(app.shout), ["running"]);
  await app.writes.calls[2].reply(0);
  assertEquals(app.writes.inputs, ["b", "free", "b", "c"]);
});

test("a failed call is listed until it is retried, under its key, or dismissed", async () => {
  using app = setup();
  const error = new Error("no");
  const sent = track(app.add.send("b"));
  await flush();
  await app.writes.calls[0].fail(error);
  const { id } = only<Loose>(app.add.calls);
  assertEquals([sent.error, app.add.error, statesOf(app.add), app.add.isPending], [error, error, [
    "failed",
  ], false]);
  app.add.retry(id);
  assertEquals([app.seen.at(-1), app.add.error], ["ab", null]);
  await flush();
  await app.writes.calls[1].fail(error);
  app.add.dismiss(id);
  assertEquals([app.keys, app.add.calls, app.add.error], [[id, id], [], null]);
  assertError(await assertRejects(() => app.add.retry(id)), "UNKNOWN_NAME", id);
});

test("a call that got no answer has its entries loaded again, and a retry does not show it twice", async () => {
  using app = setup(INVALIDATES);
  app.add.send("b");
  await flush();
  await app.writes.calls[0].fail(new TypeError("Failed to fetch"));
  await only<Loose>(app.reads.calls).reply(["a", "b"]);
  app.add.retry(app.keys[0]);
  await flush();
  await app.writes.calls[1].reply(0);
  assertEquals(app.seen, ["a", "ab", "a", "ab"]);
});

test("a failure reaches the console only if the promise is ignored", async () => {
  const logged: Error[] = [];
  const { error } = console;
  console.error = (thrown) => logged.push(thrown);
  try {
    using app = setup({ system: { errorBoundary: undefined } });
    app.add.send("ignored");
    const caught = (async () => await app.add.send("awaited"))().catch((thrown) => thrown);
    await flush();
    await app.writes.calls[0].fail("first");
    await app.writes.calls[1].fail("second");
    assertEquals([only(logged).cause, await caught], ["first", "second"]);
  } finally {
    console.error = error;
  }
});

test("dismissing drops a waiting call, and never one that has started", async () => {
  using app = setup(QUEUED);
  app.add.send("b");
  const second = track(app.add.send("c"));
  await flush();
  for (const { id } of app.add.calls) app.add.dismiss(id);
  app.system.stop();
  await app.writes.calls[0].reply(0);
  assertError(second.error, "CALL_DROPPED", '"add"');
  assertEquals([app.writes.aborted, app.seen.at(-1), app.add.calls], [[false], "ab", []]);
});

test("offline, calls wait and use no attempts, and one that the network cut off goes again", async () => {
  using app = setup(QUEUED);
  app.add.send("b");
  await flush();
  setOnline(app.system, false);
  app.add.send("c");
  await app.writes.calls[0].fail();
  await app.system.settle();
  assertEquals(app.add.calls.map((call: Loose) => [call.state, call.isPaused]), [
    ["waiting", true],
    [
      "waiting",
      true,
    ],
  ]);
  setOnline(app.system, true);
  await flush();
  await app.writes.calls[1].reply(0);
  assertEquals([app.writes.inputs, app.keys[1], app.errors], [["b", "b", "c"], app.keys[0], []]);
  assertEquals(app.seen, ["a", "ab", "abc"]);
});

test("after either reset(), a call that ends changes no entry", async () => {
  for (const name of ["list", "add"]) {
    using app = setup(INVALIDATES);
    const sent = app.add.send("b");
    await flush();
    app.system.batch(() => (app[name].reset(), app.list.set("main", ["next"])));
    await app.writes.calls[0].reply(1);
    assertEquals([await sent, app.seen, app.reads.calls], [1, ["a", "ab", "next"], []]);
  }
});

test("after reset(), no waiting call is sent and no attempt is repeated", async () => {
  using app = setup({ options: { queue: () => 1, retry: { attempts: 3 } } });
  const sent = ["b", "c"].map((text) => track(app.add.send(text)));
  await flush();
  await app.writes.calls[0].fail();
  app.add.reset();
  await app.clock.advance(10_000);
  assertEquals([app.writes.inputs, app.add.calls, app.system.getSnapshot().facts.add.size], [
    ["b"],
    [],
    0,
  ]);
  for (const { error } of sent) assertError(error, "CALL_DROPPED");
});

test("a call that an event makes is taken back if the event throws", async () => {
  const bad = (f: Loose) => {
    f.add.send("b");
    throw new Error("no");
  };
  using app = setup({ parts: { events: { bad } } });
  const { seen } = follow(() => app.add.calls);
  await assertRejects(async () => await app.system.events.bad());
  await flush();
  assertEquals([app.seen, seen, app.writes.calls], [["a"], [[]], []]);
});

test("a patch that throws fails its call alone, before it is sent", async () => {
  const error = new Error("bad patch");
  const change = (text: string) => (items: string[]) => {
    if (text === "bad") throw error;
    return [...items, text];
  };
  using app = setup({
    options: (list: Loose) => ({ optimistic: (text: string) => [list.patchAll(change(text))] }),
  });
  for (const text of ["b", "bad", "c"]) app.add.send(text);
  await flush();
  assertEquals([app.writes.inputs, app.seen.at(-1)], [["b", "c"], "abc"]);
  assertEquals(statesOf(app.add), ["running", "failed", "running"]);
  assertStrictEquals(only<Loose>(app.errors).cause, error);
});

test("what is no patch or no target is named as the cause", async () => {
  using app = setup({ options: (list: Loose) => ({ optimistic: () => [list.at("main")] }) });
  assertError(
    await assertRejects(() => app.add.send("b")),
    "INVALID_MODULE",
    "optimistic",
    '"add"',
  );
  using other = setup({ options: { invalidates: () => ["list"] } });
  const sent = other.add.send("b");
  await flush();
  await other.writes.calls[0].reply("kept");
  assertEquals([await sent, app.writes.calls], ["kept", []]);
  assertError(only(other.errors), "INVALID_MODULE", "invalidates");
});

function memoryStorage() {
  const items = new Map<string, string>();
  return { getItem: (key: string) => items.get(key), setItem: items.set.bind(items) };
}

test("after a reload, unfinished calls show their patches and are sent under the same keys", async () => {
  const storage = memoryStorage();
  const open = () =>
    setup({ ...QUEUED, system: { plugins: [persistencePlugin({ key: "k", storage })] } });
  const before = open();
  for (const text of "bc") before.add.send(text);
  before.shout.send("c");
  const last = track(before.add.send("d"));
  await flush();
  await before.writes.calls[0].reply(0);
  before.system.destroy();
  await flush();
  assertError(last.error, "DESTROYED");

  using after = open();
  await flush();
  for (let i = 0; i < 3; i++) await after.writes.calls[i].reply(0);
  assertEquals([after.seen, after.writes.inputs, after.keys[0]], [
    ["abCd"],
    ["c", "c", "d"],
    before.keys[1],
  ]);
});

test("a call is stored before it is sent", async () => {
  const storage = memoryStorage();
  using app = setup({ system: { plugins: [persistencePlugin({ key: "k", storage })] } });
  app.add.send("b");
  await flush();
  assert(storage.getItem("k")?.includes(only(app.keys)));
});

Deno.test("a call that is sent while storage is still being read joins the stored ones, last", async () => {
  const storage = memoryStorage();
  const before = setup({
    ...QUEUED,
    system: { plugins: [persistencePlugin({ key: "k", storage })] },
  });
  setOnline(before.system, false);
  before.add.send("b");
  before.system.destroy();

  const slow = {
    ...storage,
    getItem: async (key: string) => (await flush(), storage.getItem(key)),
  };
  const plugins = [persistencePlugin({ key: "k", storage: slow })];
  using system: Loose = createSystem({ module: before.module, plugins });
  system.start();
  system.facts.add.send("c");
  await system.whenReady();
  for (let i = 0; i < 2; i++) {
    while (!before.writes.calls[i]) await flush();
    await before.writes.calls[i].reply(0);
    if (system.facts.add.calls.length === 0) break;
  }
  assertEquals(before.writes.inputs, ["b", "c"]);
});

test("a server's snapshot does not empty the outbox", () => {
  using app = setup();
  const snapshot = app.system.getSnapshot();
  app.add.send("b");
  app.system.restore(snapshot);
  assertEquals([statesOf(app.add), app.seen.at(-1)], [["waiting"], "ab"]);
});

test("two tabs that are offline each keep their calls, and the next to open sends them all", async () => {
  const storage = memoryStorage();
  const open = () =>
    setup({ ...QUEUED, system: { plugins: [persistencePlugin({ key: "k", storage })] } });
  const tabs = [open(), open()];
  for (const [i, tab] of tabs.entries()) {
    setOnline(tab.system, false);
    await tab.clock.advance(i);
    tab.add.send(`${i}`);
  }
  for (const tab of tabs) tab.system.destroy();
  using next = open();
  await flush();
  await next.writes.calls[0].reply(0);
  assertEquals([next.seen, next.writes.inputs], [["a01"], ["0", "1"]]);
});

test("the stored sample of an outbox and its query opens whole", async () => {
  const text = await Deno.readTextFile(new URL("../../fixtures/queries_v1.json", import.meta.url));
  const storage = { getItem: () => text, setItem() {} };
  using app = setup({ ...QUEUED, system: { plugins: [persistencePlugin({ key: "k", storage })] } });
  await flush();
  await app.writes.calls[0].reply(0);
  assertEquals([app.seen, app.writes.inputs, app.errors], [["aB"], ["b", "b"], []]);
  assertEquals([app.keys.filter((key: string) => text.includes(key)).length, app.reads.inputs], [
    2,
    ["main"],
  ]);
});
