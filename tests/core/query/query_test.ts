import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createSystem, type Loose, t } from "@setpoint/core";
import { query, setFocused, setOnline } from "@setpoint/core/query";
import { assertError, assertFails, harness, only, track } from "../../support/harness.ts";
import { collect } from "../../support/heap.ts";
import { flush, follow, Server, systemOf, test } from "./support.ts";

function setup(options = {}, parts = {}, systemOptions = {}) {
  const server = new Server<unknown, unknown>();
  const item = query((arg: unknown, { signal }) => server.ask(arg, signal), options);
  const app = systemOf({ item, id: t.number().default(1) }, parts, systemOptions);
  return { ...app, server, item: app.facts.item };
}

const ONCE = { retry: { attempts: 1 } };
const ABSENT = {
  data: undefined,
  error: null,
  isLoading: true,
  isFetching: false,
  isPaused: false,
  updatedAt: undefined,
};

test("a followed entry loads once for all its followers, and keeps its state's identity", async () => {
  using app = setup();
  const { item, server, clock } = app;
  const { seen } = follow(() => item.get({ a: 1, b: 2 }));
  follow(() => item.get({ b: 2, a: 1 }));
  await flush();
  await only(server.calls).reply("x");
  const done = { ...ABSENT, data: "x", isLoading: false, updatedAt: clock.now() };
  assertEquals(seen, [ABSENT, { ...ABSENT, isFetching: true }, done]);
  assertStrictEquals(item.get({ a: 1, b: 2 }), seen[2]);
});

test("Sets, Maps and Dates in arguments count by what they hold", async () => {
  using app = setup();
  const args = [new Set([1, 2]), new Set([3]), new Map([[1, 2]]), new Date(5), "1", 1, 1n];
  follow(() => [...args, new Set([2, 1])].map(app.item.get));
  await flush();
  assertEquals(app.server.inputs, args);
});

test("a read that nobody follows starts nothing, through a derivation too", async () => {
  using app = setup({}, { derive: { shown: (f: Loose) => f.item.get(f.id).data } });
  assertEquals(app.item.get(1), ABSENT);
  assertEquals(app.system.derive.shown, undefined);
  follow(() => app.item.peek(1));
  await app.system.settle();
  assertEquals(app.server.calls, []);
});

test("following reaches through derivations that are cached, and ends with the watcher", async () => {
  const derive = {
    inner: (f: Loose) => f.item.get(f.id).data,
    outer: (_: Loose, d: Loose) => d.inner,
  };
  using app = setup({}, { derive });
  const { system, server } = app;
  system.derive.outer;
  const stop = system.watch("outer", () => {});
  assert(!system.isSettled);
  await flush();
  system.facts.id = 2;
  await flush();
  assertEquals([server.inputs, server.aborted], [[1, 2], [true, false]]);
  stop();
  await flush();
  assertEquals(server.aborted, [true, true]);
  await server.calls[1].reply("late");
  assertEquals(app.item.get(2), ABSENT);
});

Deno.test("effects and constraints follow, while they are enabled", async () => {
  using app = setup({}, {
    effects: { log: { run: (f: Loose) => void f.item.get("effect") } },
    constraints: { need: { when: (f: Loose) => !!f.item.get("constraint").data, require: null } },
  });
  await flush();
  assertEquals(app.server.inputs.toSorted(), ["constraint", "effect"]);
  app.system.effects.disable("log");
  app.system.constraints.disable("need");
  await flush();
  assertEquals(app.server.aborted, [true, true]);
});

test("a follower that leaves and comes back within a tick changes nothing", async () => {
  using app = setup({ staleMs: 0 });
  let { stop } = follow(() => app.item.get(1));
  for (const act of [flush, () => app.server.calls[0].reply("x"), flush]) {
    await act();
    stop();
    ({ stop } = follow(() => app.item.get(1)));
  }
  await flush();
  assertEquals(app.server.aborted, [false]);
});

test("a stale entry loads again on its first follower, on focus and on reconnecting", async () => {
  using app = setup({ staleMs: 100 });
  const { item, server, clock, system } = app;
  item.set(1, "old");
  let follower = follow(() => item.get(1));
  const triggers = [
    async () => (follower.stop(), await flush(), follower = follow(() => item.get(1))),
    () => (setFocused(system, false), setFocused(system, true)),
    () => (setOnline(system, false), setOnline(system, true)),
  ];
  for (const [i, trigger] of triggers.entries()) {
    await clock.advance(99);
    await trigger();
    await clock.advance(1);
    follow(() => item.get(1)).stop();
    await flush();
    assertEquals(server.calls.length, i);
    await trigger();
    await flush();
    await server.calls[i].reply(i);
  }
  assertEquals(item.get(1).data, 2);
});

test("an entry is kept for keepMs after its last follower, and then leaves nothing", async () => {
  using app = setup({ keepMs: 1000 }, { derive: { shown: (f: Loose) => f.item.get(1).data } });
  const { item, clock, system, server } = app;
  const kept = new WeakRef({});
  item.set(1, kept.deref());
  const shown = [follow(() => void item.peek(1))];
  await clock.advance(5000);
  shown.pop()!.stop();
  await clock.advance(999);
  assert(system.derive.shown !== undefined);
  await clock.advance(1);
  assertEquals([system.derive.shown, system.getSnapshot().facts.item.size], [undefined, 0]);
  await collect();
  assertEquals(kept.deref(), undefined);
  await clock.advance(1000);
  assertEquals(clock.waits, []);
  // The derivation last read an entry that is gone.
  system.watch("shown", () => {});
  await flush();
  assertEquals(server.inputs, [1]);
});

Deno.test("the wait for keepMs keeps no process alive", async () => {
  const code = `
    import { createModule, createSystem } from "${import.meta.resolve("@setpoint/core")}";
    import { query } from "${import.meta.resolve("@setpoint/core/query")}";
    const module = createModule("m", { schema: { facts: { q: query((n) => n * 2) } } });
    const system = createSystem({ module });
    system.start();
    console.log("got " + await system.facts.q.load(21));`;
  const { stdout, success } = await new Deno.Command(Deno.execPath(), { args: ["eval", code] })
    .output();
  assertEquals([success, new TextDecoder().decode(stdout)], [true, "got 42\n"]);
});

test("polling goes on through failures, rests while hidden, and does not hold settle()", async () => {
  using app = setup({ everyMs: 1000, staleMs: Infinity, ...ONCE });
  const { item, server, clock, system } = app;
  const { stop } = follow(() => item.get(1));
  await flush();
  await server.calls[0].reply("a");
  await system.settle();
  await clock.advance(1000);
  await server.calls[1].fail(new Error("down"));
  assertEquals([item.get(1).data, item.get(1).error.message], ["a", "down"]);
  await clock.advance(1000);
  await server.calls[2].reply("b");
  assertEquals([item.get(1).data, item.get(1).error], ["b", null]);
  setFocused(system, false);
  await clock.advance(10_000);
  assertEquals(server.calls.length, 3);
  setFocused(system, true);
  await clock.advance(0);
  await server.calls[3].reply("c");
  stop();
  await clock.advance(10_000);
  assertEquals(server.calls.length, 4);
});

test("a load has three attempts, and its error is the function's own and is reported", async () => {
  using app = setup();
  const { item, server, clock, errors } = app;
  const error = new Error("down");
  follow(() => item.get(1));
  for (const wait of [0, 100, 200]) {
    await clock.advance(wait);
    assert(item.get(1).isLoading);
    await server.calls.at(-1)!.fail(error);
  }
  await clock.advance(60_000);
  assertEquals([server.calls.length, item.get(1)], [3, { ...ABSENT, error, isLoading: false }]);
  assertStrictEquals(only(errors).cause, error);
});

Deno.test("timeout, concurrency and plugins' hooks are the runtime's", async () => {
  const started: string[] = [];
  const plugins = [{ onResolverStart: (id: string) => started.push(id) }];
  using app = setup({ timeout: 50, concurrency: 1, ...ONCE }, {}, { plugins });
  follow(() => [app.item.get(1), app.item.get(2)]);
  await flush();
  assertEquals(app.server.inputs, [1]);
  await app.clock.advance(50);
  assertError(app.item.get(1).error, "TIMEOUT");
  assertEquals([app.server.aborted, started], [[true, false], ["item", "item"]]);
});

test("load() gives fresh data at once, joins a load, and rejects with the function's error", async () => {
  using app = setup(ONCE);
  const { item, server, clock } = app;
  const both = Promise.all([item.load(1), item.load(1)]);
  await flush();
  await only(server.calls).reply("a");
  assertEquals([await both, await item.load(1), server.calls.length], [["a", "a"], "a", 1]);
  await clock.advance(5000);
  const again = track(item.load(1));
  await flush();
  await server.calls[1].fail("no");
  assertEquals(again, { state: "rejected", error: "no" });
});

test("load() waits for start(), and on a server says so if that does not come", async () => {
  using app = setup();
  const warned = Promise.withResolvers<string>();
  using _warn = stub(console, "warn", warned.resolve);
  app.system.stop();
  const loaded = app.item.load(1);
  assertEquals(await warned.promise, 'Loading "item" waits for system.start().');
  app.system.start();
  await flush();
  await only(app.server.calls).reply("a");
  assertEquals(await loaded, "a");
});

test("a follower that leaves does not cancel what load() waits for", async () => {
  using app = setup();
  const { stop } = follow(() => app.item.get(1));
  await flush();
  const loaded = app.item.load(1);
  stop();
  await flush();
  await only(app.server.calls).reply("a");
  assertEquals(await loaded, "a");
});

test("an older load never overwrites set(), even if it ends in the same tick", async () => {
  using app = setup();
  const { item, server } = app;
  follow(() => [item.get(1), item.get(2)]);
  await flush();
  server.calls[0].reply("old");
  item.set(1, "live");
  item.set(2, (last: unknown) => `${last}!`);
  await flush();
  await server.calls[1].reply("old");
  // What a function made of no data is not the whole entry.
  assertEquals([item.get(1).data, item.get(2).data, server.inputs], [
    "live",
    "undefined!",
    [1, 2, 2],
  ]);
});

Deno.test("set() is taken back with an event that throws, and dropped in a cancelled run", async () => {
  const gate = new Server();
  using app = setup({}, {
    events: {
      bad(f: Loose) {
        f.item.set(1, "bad");
        throw new Error("no");
      },
    },
    constraints: { go: { when: (f: Loose) => f.id === 1, require: { type: "GO" } } },
    resolvers: {
      go: {
        requirement: "GO",
        async resolve(_: unknown, { facts }: Loose) {
          facts.item.set(2, "early");
          await gate.ask();
          facts.item.set(3, "late");
        },
      },
    },
  });
  app.item.set(1, "good");
  await assertRejects(async () => await app.system.events.bad());
  await flush();
  assertEquals(app.item.get(2).data, "early");
  app.facts.id = 2;
  await gate.calls[0].reply();
  assertEquals([1, 2, 3].map((id) => app.item.get(id).data), ["good", undefined, undefined]);
});

test("invalidating starts a first load afresh, and only marks what nobody follows", async () => {
  using app = setup();
  const { item, server } = app;
  item.set("idle", "x");
  follow(() => item.get(1));
  await flush();
  item.invalidate();
  item.invalidate(1);
  await flush();
  await server.calls[0].reply("before");
  assertEquals([server.inputs, server.aborted, item.get(1).data], [
    [1, 1],
    [true, false],
    undefined,
  ]);
  follow(() => item.get("idle"));
  await flush();
  assertEquals(server.inputs, [1, 1, "idle"]);
});

test("a stream of invalidations still lets answers through, and ends on a fresh one", async () => {
  let version = 0;
  const slow = query(() => {
    const answer = version;
    return new Promise((resolve) => app.clock.setTimeout(() => resolve(answer), 50));
  });
  using app = systemOf({ slow });
  const { seen } = follow(() => app.facts.slow.get().data);
  for (; version < 50; version++, app.facts.slow.invalidate()) await app.clock.advance(10);
  assert(seen.length > 8, `${seen}`);
  const loaded = app.facts.slow.load();
  await app.clock.advance(100);
  assertEquals([seen.at(-1), await loaded], [50, 50]);
});

Deno.test("a listener that invalidates on each answer is held back, and reported", async () => {
  let loads = 0;
  using app = systemOf({ q: query(async () => (await flush(), ++loads)) }, {
    effects: { loop: { run: (f: Loose) => f.q.get().data && f.q.invalidate() } },
  });
  for (let i = 0; i < 1000; i++) await flush();
  assert(loads < 150, `${loads} loads`);
  assertError(app.errors[0], /LOOP/);
});

test("reset() drops every entry, cancels every load, and loads what is followed anew", async () => {
  using app = setup();
  const { item, server } = app;
  item.set(1, "mine");
  item.set(2, "mine");
  follow(() => item.get(1));
  const pending = track(item.load(3));
  await flush();
  item.reset();
  assertEquals([item.get(1).data, item.get(2).data], [undefined, undefined]);
  await server.calls[0].reply("mine");
  assertError(pending.error, "RESET", "item");
  assertEquals([server.inputs, server.aborted, item.get(3).data], [
    [3, 1],
    [true, false],
    undefined,
  ]);
});

test("offline, a load waits, uses no attempts and does not hold settle()", async () => {
  using app = setup(ONCE);
  const { item, server, system, clock } = app;
  follow(() => item.get(1));
  await flush();
  setOnline(system, false);
  follow(() => item.get(2));
  await server.calls[0].fail();
  await system.settle();
  await clock.advance(60_000);
  const paused = { ...ABSENT, isPaused: true };
  assertEquals([item.get(1), item.get(2), server.inputs], [paused, paused, [1]]);
  setOnline(system, true);
  await flush();
  assertEquals(server.inputs, [1, 1, 2]);
});

test("the parts of an answer that equal the last keep their identity", async () => {
  using app = setup();
  const answer = (...ids: number[]) => ({
    at: new Date(1),
    rows: ids.map((id) => ({ id, tags: [id] })),
  });
  const { seen } = follow(() => app.item.get(1).data);
  for (const [i, ids] of [[1, 2], [1, 2], [0, 1, 2]].entries()) {
    app.item.invalidate(1);
    await flush();
    await app.server.calls[i].reply(answer(...ids));
  }
  const [, first, second] = seen;
  assertEquals([seen.length, second], [3, answer(0, 1, 2)]);
  assert(second.at === first.at && second.rows[1] === first.rows[0]);
});

test("an answer may hold a cycle, or a key named __proto__", () => {
  using app = setup();
  for (const n of [1, 2]) {
    const answer = JSON.parse(`{ "__proto__": { "same": [], "n": ${n} } }`);
    answer.a = answer.b = answer;
    app.item.set(1, answer);
  }
  const { data } = app.item.get(1);
  assertEquals([Object.getPrototypeOf(data), Object.values<Loose>(data)[0].n], [
    Object.prototype,
    2,
  ]);
});

test("stop() ends loads and timers, start() resumes, and destroy() rejects load()", async () => {
  using app = setup({ everyMs: 100 });
  const { item, server, system, clock } = app;
  item.set("idle", 1);
  item.set("polled", 1);
  follow(() => [item.get(1), item.get("polled")]);
  await flush();
  system.stop();
  await flush();
  assertEquals([server.aborted, clock.waits, item.get(1)], [[true], [], ABSENT]);
  system.start();
  const pending = track(item.load(1));
  await flush();
  assertEquals(server.inputs, [1, 1]);
  system.destroy();
  await flush();
  assertEquals([server.aborted, clock.waits, app.errors], [[true, true], [], []]);
  assertError(pending.error, "DESTROYED");
  assertError(await assertRejects(() => item.load(2)), "DESTROYED", "item");
});

Deno.test("each instance of a module has its own entries, which end when it is unregistered", async () => {
  using app = setup({ everyMs: 100 });
  const { clock, options } = harness();
  using system: Loose = createSystem({ modules: { a: app.module, b: app.module }, ...options });
  system.start();
  system.facts.a.item.set(1, "a");
  const { a, b } = system.facts;
  follow(() => [a.item.get(1), b.item.get(1)]);
  await flush();
  system.unregisterModule("a");
  system.unregisterModule("b");
  await flush();
  assertEquals([app.server.aborted, clock.waits], [[true], []]);
});

test("a snapshot carries entries to another system, which loads those that are stale or in conflict", async () => {
  using from = setup();
  from.item.set(1, "fresh");
  from.item.set(2, "stale");
  from.item.set(3, "older");
  from.item.invalidate(2);
  using to = setup();
  await to.clock.advance(1);
  to.item.set(3, "newer");
  to.item.set(4, "own");
  to.system.restore(structuredClone(from.system.getSnapshot()));
  const { seen } = follow(() => [1, 2, 3, 4].map((id) => to.item.get(id).data));
  await flush();
  assertEquals([seen[0], to.server.inputs], [["fresh", "stale", "newer", "own"], [3, 2]]);
});

Deno.test("undo and redo leave entries alone", async () => {
  using app = setup({}, {}, { history: true, debug: { timeTravel: true } });
  await flush();
  app.facts.id = 2;
  app.item.set(1, "a");
  await flush();
  app.system.history.goBack();
  app.system.debug.goTo(0);
  assertEquals([app.facts.id, app.item.get(1).data], [1, "a"]);
});

test("an argument that is not data is refused, and one that changes later moves nothing", async () => {
  using app = setup();
  assertFails(() => app.item.get({ on() {} }), "INVALID_KEY", '"item"', "a function");
  assertFails(() => app.item.invalidate(new (class Point {})()), "INVALID_KEY", "Point");
  assertError(await assertRejects(() => app.item.load([Symbol()])), "INVALID_KEY", "symbol");
  const arg = { page: 1 };
  app.item.load(arg).catch(() => {});
  arg.page = 2;
  await flush();
  assertEquals(app.server.inputs, [{ page: 1 }]);
});

test("an answer that fails the schema is an error, is not tried again, and loses nothing", async () => {
  using app = setup({ schema: t.object().shape({ name: t.string() }) });
  const { item, server } = app;
  item.set(1, { name: "good" });
  assertFails(() => item.set(1, { name: 1 }), "INVALID_FACT", "item", "name");
  follow(() => item.get(1));
  item.invalidate(1);
  await flush();
  await server.calls[0].reply({ name: 7 });
  assertError(item.get(1).error, "INVALID_ANSWER", '"item"', '"name"', "a string");
  assertEquals(item.get(1).data, { name: "good" });
});

test("a bad definition, a bad snapshot and a write in a derivation each name the cause", () => {
  assertFails(() => query(undefined as never), "INVALID_MODULE", "query()", "a function");
  assertFails(() => query(() => 1, { everyMs: 0 }), "INVALID_MODULE", "everyMs", "at least 1");
  assertFails(() => query(() => 1, { staleMs: NaN }), "INVALID_MODULE", "staleMs");
  using app = setup({}, { derive: { bad: (f: Loose) => f.item.invalidate() } });
  assertFails(() => app.system.derive.bad, "IMPURE_WRITE", "item");
  const facts = { item: new Map([[1, "bare"]]) };
  assertFails(() => app.system.restore({ version: 1, facts }), "INVALID_FACT", "updatedAt");
});
