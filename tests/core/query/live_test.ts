/** Changes that the server has made: by a socket, by a call's result, and beside loads in flight. */

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { type Loose, t } from "@setpoint/core";
import { apply, invalidate, mutation, pagedQuery, query, setOnline } from "@setpoint/core/query";
import { assertError, assertFails, only } from "../../support/harness.ts";
import { flush, follow, Server, storeOf, systemOf, test } from "./support.ts";

const append = (item: string) => (items: string[]) => [...items, item];
const include = (item: string) => (items: string[]) =>
  items.includes(item) ? items : [...items, item];

/** A followed list that holds "a", and a mutation with these options. */
function setup(optionsFor: (list: Loose) => object = () => ({})) {
  const reads = new Server<void, string[]>();
  const writes = new Server<string, unknown>();
  const definition = query((_: void, { signal }) => reads.ask(undefined, signal));
  const app = storeOf();
  const list = app.use(definition);
  const save = app.use(mutation((item: string) => writes.ask(item), optionsFor(definition)));
  list.set(undefined, ["a"]);
  const { seen } = follow(() => list.get().data.join(""));
  return { ...app, definition, list, save, reads, writes, seen };
}

/** A server that answers after 120 ms with what it had when it was asked. */
function slowApp(optionsFor: (board: Loose) => object = () => ({})) {
  const server = { status: "old", items: [] as string[], loads: 0 };
  const app = storeOf();
  const sleep = (ms: number) => new Promise<void>((resolve) => app.clock.setTimeout(resolve, ms));
  const definition = query(async () => {
    server.loads++;
    const answer = { status: server.status, items: server.items };
    await sleep(120);
    return answer;
  });
  const add = mutation(async (item: string) => {
    await sleep(60);
    server.items = [...server.items, item];
    await sleep(60);
  }, {
    optimistic: (item) => [definition.patchAll((it) => ({ ...it, items: [...it.items, item] }))],
    ...optionsFor(definition),
  });
  const board = app.use(definition);
  const { seen } = follow(() => board.get().data);
  return { ...app, server, board, add: app.use(add), seen };
}

test("apply() is laid over a refresh that lacks it, and over one that has it", async () => {
  for (const answer of [["a", "new"], ["a", "new", "live"]]) {
    using app = setup();
    app.list.invalidate();
    await flush();
    apply(app.store, [app.definition.patchAll(include("live"))]);
    await only(app.reads.calls).reply(answer);
    assertEquals([app.seen, app.reads.calls.length], [["a", "alive", "anewlive"], 1]);
  }
});

test("apply() leaves an entry as fresh or as stale as it was", async () => {
  using app = setup();
  const { updatedAt } = app.list.get();
  await app.clock.advance(1000);
  apply(app.store, [app.definition.patch(undefined, include("b"))]);
  assertEquals([app.list.get().data, app.list.get().updatedAt], [["a", "b"], updatedAt]);
});

test("apply() stores nothing if a patch throws, and names what is no patch", () => {
  using app = setup();
  const { definition } = app;
  const bad = definition.patchAll(() => {
    throw new RangeError("bad patch");
  });
  assertThrows(() => apply(app.store, [definition.patchAll(include("b")), bad]), RangeError);
  assertEquals(app.seen, ["a"]);
  assertFails(
    () => apply(app.store, [definition] as never),
    "INVALID_MODULE",
    "apply()",
    "patches",
  );
  assertFails(() => apply(app.store, bad as never), "INVALID_MODULE", "a list");
  assertFails(() => invalidate(app.store, [bad] as never), "INVALID_MODULE", "invalidate()");
  assertFails(() => apply({}, []), "INVALID_SYSTEM");
});

test("apply() takes an event's facts, and is undone with the event", async () => {
  const list = query(() => ["a"]);
  const receive = (facts: Loose, { item }: Loose) => {
    apply(facts, [list.patchAll(include(item))]);
    if (item === "bad") throw new Error("no");
  };
  using app = systemOf({ list }, { events: { receive } });
  await app.facts.list.load();
  app.system.events.receive({ item: "b" });
  await assertRejects(async () => await app.system.events.receive({ item: "bad" }));
  assertEquals(app.facts.list.peek().data, ["a", "b"]);
});

Deno.test("apply() through a cancelled run's facts is dropped, for a load in flight too", async () => {
  const gate = new Server();
  const reads = new Server<number, string[]>();
  const list = query((id: number) => reads.ask(id));
  using app = systemOf({ list, isOn: t.boolean().default(true) }, {
    constraints: { on: { when: (f: Loose) => f.isOn, require: { type: "LISTEN" } } },
    resolvers: {
      listen: {
        requirement: "LISTEN",
        async resolve(_: unknown, { facts }: Loose) {
          await gate.ask();
          apply(facts, [list.patchAll(include("late"))]);
        },
      },
    },
  });
  app.facts.list.set(1, ["a"]);
  app.facts.list.load(2);
  await flush();
  app.facts.isOn = false;
  await gate.calls[0].reply();
  await reads.calls[0].reply(["b"]);
  assertEquals([1, 2].map((id) => app.facts.list.peek(id).data), [["a"], ["b"]]);
});

test("no load waits for a repeatable call, or is repeated for it", async () => {
  using app = setup((list) => ({
    optimistic: (item: string) => [list.patchAll(include(item))],
    repeatable: true,
  }));
  app.save.send("b");
  app.list.invalidate();
  await flush();
  await app.reads.calls[0].reply(["a", "new"]);
  await app.writes.calls[0].reply(0);
  assertEquals([app.seen, app.reads.calls.length], [["a", "ab", "anewb"], 1]);
});

test("updates are laid over a load that began before the call ended", async () => {
  using app = setup((list) => ({
    updates: (_: string, saved: string) => [list.patchAll(include(saved))],
  }));
  app.list.invalidate();
  app.save.send("b");
  await flush();
  await app.writes.calls[0].reply("B");
  await app.reads.calls[0].reply(["a", "new"]);
  assertEquals([app.seen, app.reads.calls.length], [["a", "aB", "anewB"], 1]);
});

test("if updates or one of its patches throws, the call stands and its entries load again", async () => {
  const fail = () => {
    throw new Error("bad update");
  };
  for (const updates of [fail, (list: Loose) => [list.patchAll(fail)]]) {
    using app = setup((list) => ({
      optimistic: (item: string) => [list.patchAll(append(item))],
      updates: () => updates(list),
    }));
    const sent = app.save.send("b");
    await flush();
    await app.writes.calls[0].reply("saved");
    await only(app.reads.calls).reply(["a", "B"]);
    assertEquals([await sent, app.seen.at(-1)], ["saved", "aB"]);
    assertError(only(app.errors), "USER_CODE_FAILED", "bad update");
  }
});

test("an accepted patch does not stay over newer data, however that came", async () => {
  const arrivals: ((app: Loose) => unknown)[] = [
    (app) => app.list.set(undefined, ["moderated"]),
    (app) => app.list.set(undefined, () => ["moderated"]),
    (app) => apply(app.store, [app.definition.patchAll(() => ["moderated"])]),
    async (app) => {
      app.list.invalidate();
      await flush();
      await app.reads.calls.pop().reply(["moderated"]);
    },
  ];
  for (const arrive of arrivals) {
    using app = setup((list) => ({ optimistic: (text: string) => [list.patchAll(() => [text])] }));
    app.save.send("mine");
    await flush();
    await arrive(app);
    await app.writes.calls[0].reply(0);
    await only(app.reads.calls).reply(["moderated"]);
    assertEquals(app.seen, ["a", "mine", "moderated"]);
  }
});

test("an echo of the call itself is no reason to load again", async () => {
  using app = setup((list) => ({ optimistic: (text: string) => [list.patchAll(() => [text])] }));
  app.save.send("mine");
  await flush();
  app.list.set(undefined, ["mine"]);
  await app.writes.calls[0].reply(0);
  assertEquals(app.reads.calls, []);
});

test("a feed of set() starves no load, and its doubt is cleared once it is quiet", async () => {
  using app = slowApp();
  await app.clock.advance(200);
  app.server.status = "new";
  app.board.invalidate();
  for (let n = 0; n < 100; n++) {
    await app.clock.advance(50);
    app.server.items = [...app.server.items, `${n}`];
    app.board.set(undefined, (it: Loose) => ({ ...it, items: [...it.items, `${n}`] }));
  }
  assertEquals([app.board.get().data.status, app.server.loads], ["new", 4]);
  await app.clock.advance(60_000);
  assertEquals([app.board.get().data.items, app.server.loads], [app.server.items, 5]);
});

test("a run of calls starves no load, shows no row twice, and has few loads", async () => {
  using app = slowApp((board) => ({ invalidates: () => [board] }));
  await app.clock.advance(200);
  app.server.status = "new";
  app.board.invalidate();
  for (let n = 0; n < 100; n++) {
    app.add.send(`${n}`);
    await app.clock.advance(50);
  }
  assertEquals(app.board.get().data.status, "new");
  assert(app.server.loads <= 7, `${app.server.loads} loads`);
  await app.clock.advance(60_000);
  assertEquals(app.board.get().data.items, app.server.items);
  for (const { items } of app.seen.slice(1)) assertEquals(new Set(items).size, items.length);
});

test("an outbox that drains loads an entry once at its end, beside the load on reconnecting", async () => {
  using app = slowApp((board) => ({ invalidates: () => [board], queue: () => 1 }));
  await app.clock.advance(200);
  setOnline(app.store, false);
  for (let n = 0; n < 200; n++) app.add.send(`${n}`);
  await app.clock.advance(6000);
  setOnline(app.store, true);
  await app.clock.advance(30_000);
  assertEquals([app.board.get().data.items.length, app.server.loads], [200, 3]);
});

test("a call that never ends holds a reload back for ten seconds only", async () => {
  using app = setup((list) => ({ invalidates: () => [list] }));
  app.save.send("stuck");
  app.save.send("quick");
  await flush();
  await app.writes.calls[1].reply(0);
  await app.clock.advance(9999);
  assertEquals(app.reads.calls.length, 0);
  await app.clock.advance(1);
  assertEquals(app.reads.calls.length, 1);
});

test("a failed call whose invalidates needs the result has every query load again", async () => {
  using app = setup((list) => ({ invalidates: (_: string, { id }: Loose) => [list.at(id)] }));
  app.save.send("b");
  await flush();
  await app.writes.calls[0].fail();
  assertEquals(app.reads.calls.length, 1);
});

test("an accepted change is stored, though an older call is unfinished", async () => {
  const writes = new Server<string>();
  const list = query(() => new Promise<string[]>(() => {}), { name: "list" });
  const add = mutation((item: string) => writes.ask(item), {
    optimistic: (item) => [list.patchAll(append(item))],
  });
  using app = storeOf();
  app.use(list).set(undefined, ["a"]);
  for (const item of "xy") app.use(add).send(item);
  await flush();
  await writes.calls[1].reply();
  const stored = () => app.store.getSnapshot().facts.list.get(undefined).data.join("");
  assertEquals([stored(), app.use(list).peek().data.join("")], ["ay", "axy"]);
  await writes.calls[0].reply();
  assertEquals(stored(), "axy");
});

test("apply() reaches a further page that is on its way", async () => {
  const reads = new Server<number, string[]>();
  const feed = pagedQuery((_: void, at: number = 0) => reads.ask(at), { next: () => 1 });
  using app = storeOf();
  app.use(feed).set(undefined, [["a"]]);
  app.use(feed).more();
  await flush();
  const shout = (pages: string[][]) => pages.map((page) => page.map((it) => it.toUpperCase()));
  apply(app.store, [feed.patchAll(shout)]);
  await only(reads.calls).reply(["b"]);
  assertEquals([app.use(feed).peek().data, reads.calls.length], [[["A"], ["B"]], 1]);
});
