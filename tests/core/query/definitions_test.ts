/** Definitions that no module lists: their names, their defaults, their context and signing out. */

import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import {
  collection,
  createModule,
  createSystem,
  type Loose,
  parseSnapshot,
  serializeSnapshot,
  t,
} from "@setpoint/core";
import { apply, mutation, query, setOnline } from "@setpoint/core/query";
import { createTestSystem } from "@setpoint/core/testing";
import { assertError, assertFails, only, track } from "../../support/harness.ts";
import { flush, follow, Server, storeOf, systemOf, test } from "./support.ts";

const ONCE = { retry: { attempts: 1 } };
const moduleOf = (facts: object) => createModule("m", { schema: { facts } } as never);

test("use() installs a definition once in each store, and only a named one is in snapshots", async () => {
  const named = query((n: number) => n + 1, { name: "next" });
  const secret = query(() => "token");
  using app = storeOf();
  using other = storeOf();
  assertStrictEquals(app.use(named), app.use(named));
  assertEquals([await app.use(named).load(1), await app.use(secret).load()], [2, "token"]);
  assertEquals(Object.keys(app.store.getSnapshot().facts), ["next"]);
  assertEquals(other.use(named).peek(1).data, undefined);
});

test("a definition that is first used after destroy() refuses to load", async () => {
  const app = storeOf();
  app.store.destroy();
  assertError(await assertRejects(() => app.use(query(() => 1)).load()), "DESTROYED");
});

test("definitions with no name do not share loads", async () => {
  using app = storeOf();
  const loads = ["a", "b"].map((text) => app.use(query(() => Promise.resolve(text))).load());
  assertEquals(await Promise.all(loads), ["a", "b"]);
});

test("a definition that two modules list is refused by use(), and each module reaches its own", async () => {
  const count = query(() => 0);
  const add = mutation(() => {}, { optimistic: () => [count.patchAll((n) => n + 1)] });
  const module = moduleOf({ count, add });
  using app = storeOf({ modules: { a: module, b: module } });
  assertFails(() => app.use(count), "INVALID_SYSTEM", '"a.count"', '"b.count"');
  const { a, b } = app.store.facts;
  await Promise.all([a.count.load(), b.count.load()]);
  await a.add.send();
  assertEquals([a.count.peek().data, b.count.peek().data], [1, 0]);
});

test("patches, invalidates and queues reach across modules and to standalone definitions", async () => {
  const writes = new Server<string>();
  let name = "old";
  const me = query(() => name);
  const greeting = query(() => `Hello, ${name}`);
  const rename = mutation((to: string) => writes.ask(to), {
    optimistic: (to) => [me.patchAll(() => to)],
    invalidates: () => [greeting],
    queue: () => "me",
  });
  const touch = mutation(() => writes.ask("touch"), { queue: () => "me" });
  using app = storeOf({ modules: { auth: moduleOf({ me }), profile: moduleOf({ rename }) } });
  const { seen } = follow(() => [app.use(me).get().data, app.use(greeting).get().data].join());
  await flush();
  app.use(rename).send("new");
  app.use(touch).send();
  await flush();
  assertEquals([seen.at(-1), writes.inputs], ["new,Hello, old", ["new"]]);
  name = "new";
  await writes.calls[0].reply();
  assertEquals([seen.at(-1), writes.inputs], ["new,Hello, new", ["new", "touch"]]);
});

test("what arrives for a name waits for its first use, and stays in snapshots meanwhile", async () => {
  const sent: string[] = [];
  const item = query((id: number) => `loaded ${id}`, { name: "item" });
  const save = mutation((text: string) => sent.push(text), { name: "save" });
  using from = storeOf();
  setOnline(from.store, false);
  from.use(item).set(1, "first");
  from.use(save).send("unsent");
  const { facts } = parseSnapshot(serializeSnapshot(from.store.getSnapshot()));

  using to = storeOf({ initialFacts: facts });
  const later = new Map([[2, { data: "second", updatedAt: to.clock.now() }]]);
  to.store.restore({ version: 1, facts: { item: later } });
  await flush();
  assertEquals([to.store.getSnapshot().facts.item.size, sent], [2, []]);
  assertEquals([1, 2].map((id) => to.use(item).peek(id).data), ["first", "second"]);
  assertEquals(to.use(item).sent(1).data, "first");
  to.use(save);
  await flush();
  assertEquals(sent, ["unsent"]);
});

test("rows that wait and turn out not to fit are reported, and any other unknown fact is still refused", () => {
  using app = storeOf({ initialFacts: { item: new Map([[1, { data: "with no time" }]]) } });
  assertEquals(app.use(query(() => 1, { name: "item" })).peek(1).data, undefined);
  assertError(only(app.errors), "INVALID_FACT", '"item"', "updatedAt");
  for (const typo of [1, new Map([[1, { title: "A collection's row", order: 1 }]])]) {
    assertFails(() => app.store.restore({ version: 1, facts: { typo } }), "INVALID_FACT", "typo");
  }
});

test("a later definition of a name takes over its entries, with one warning", async () => {
  using warn = stub(console, "warn");
  const [before, after] = ["before", "after"].map((text) => query(() => text, { name: "item" }));
  using app = storeOf();
  const { seen } = follow(() => app.use(before).get().data);
  await flush();
  assertEquals(app.use(after).peek().data, "before");
  app.use(before).invalidate();
  await flush();
  assertStrictEquals(app.use(after), app.use(before));
  assertEquals([seen, warn.calls.length], [[undefined, "before", "after"], 1]);
});

test("a name that a fact or another kind of definition has is refused", () => {
  using app = systemOf({ title: t.string() });
  assertFails(() => app.use(query(() => 1, { name: "title" })), "INVALID_SYSTEM", '"title"');
  app.use(query(() => 1, { name: "item" }));
  assertFails(() => app.use(mutation(() => 1, { name: "item" })), "INVALID_SYSTEM", '"item"');
});

test("a store's defaults give way to a definition's options, but not to undefined", async () => {
  const failures: string[] = [];
  let loads = 0;
  using app = storeOf({
    queries: { staleMs: 0, ...ONCE },
    mutations: { onError: (error: Error) => failures.push(error.message) },
  });
  const stale = app.use(query(() => ++loads, { staleMs: undefined }));
  const fresh = app.use(query(() => ++loads, { staleMs: 1000 }));
  for (const it of [stale, stale, fresh, fresh]) await it.load();
  await assertRejects(() => app.use(query(() => Promise.reject(new Error("once")))).load());
  await assertRejects(() => app.use(mutation(() => Promise.reject(new Error("no")))).send());
  assertEquals([loads, failures], [3, ["no"]]);
});

test('with network: "always", a load and a call go while offline, and fail as they would online', async () => {
  using app = storeOf();
  setOnline(app.store, false);
  assertEquals(await app.use(query(() => "local", { network: "always" })).load(), "local");
  const save = mutation(() => Promise.reject(new TypeError("no")), { network: "always" });
  await assertRejects(() => app.use(save).send(), TypeError);
});

test("a context has use(), and the facts of its module or else of the store", async () => {
  const token = query((_: void, { facts }) => `${facts.user}'s token`);
  const inbox = query(async (_: void, { use, facts }) => {
    facts.auth.visits++;
    return `mail by ${await use(token).load()}`;
  });
  const auth = moduleOf({ token, user: t.string().default("Ann"), visits: t.number().default(0) });
  using app = storeOf({ modules: { auth } });
  assertEquals(await app.use(inbox).load(), "mail by Ann's token");
  assertEquals(app.store.facts.auth.visits, 1);
});

test("reset() drops entries and calls, but for those kept, and loads what is followed anew", async () => {
  let user = "Ann";
  const writes = new Server<string>();
  const me = query(() => user);
  const countries = query(() => user, { name: "countries" });
  const post = mutation((text: string) => writes.ask(text), {
    optimistic: (text) => [me.patchAll(() => text)],
    queue: () => 1,
  });
  using app = storeOf();
  const { seen } = follow(() => app.use(me).get().data);
  await app.use(countries).load();
  const sent = ["running", "waiting"].map((text) => track(app.use(post).send(text)));
  await flush();
  user = "Bob";
  await app.store.reset({ keep: ["countries"] });
  await writes.calls[0].reply();
  assertEquals(seen.slice(-3), ["waiting", undefined, "Bob"]);
  assertEquals([writes.inputs, app.use(post).calls], [["running"], []]);
  assertEquals([app.use(countries).peek().data, sent[0].state], ["Ann", "resolved"]);
  assertError(sent[1].error, "CALL_DROPPED");
});

test("after reset(), an older context writes nothing, and no callback runs", async () => {
  const gate = new Server();
  const heard: string[] = [];
  const list = query(() => ["loaded"]);
  const follower = mutation(() => heard.push("sent"));
  const save = mutation(async (_: void, { facts, use }) => {
    const { ids } = facts;
    await gate.ask();
    facts.title = "late";
    ids.set("late", 1);
    use(list).set(undefined, ["late"]);
    apply(facts, [list.patchAll(() => ["late"])]);
    use(follower).send();
  }, { onSuccess: () => heard.push("success"), onSettled: () => heard.push("settled") });
  using app = systemOf({ save, title: t.string().default("first"), ids: collection() });
  app.facts.save.send();
  await flush();
  await app.system.reset();
  await app.use(list).load();
  await gate.calls[0].reply();
  assertEquals([app.facts.title, app.facts.ids.size, heard], ["first", 0, []]);
  assertEquals([app.use(list).peek().data, app.errors], [["loaded"], []]);
});

test("what is thrown always shows as an error with a message, and keeps its fields", async () => {
  using app = storeOf({ queries: ONCE });
  const withMessage = { message: "Not found", status: 404 };
  const errors = [];
  for (const thrown of ["down", { status: 500 }, withMessage]) {
    const failing = app.use(query(() => Promise.reject(thrown)));
    assertStrictEquals(await failing.load().catch((error: unknown) => error), thrown);
    errors.push(failing.peek().error);
  }
  assertEquals([errors[0].message, errors[1].status], ["down", 500]);
  assert(errors[1].message.includes("500") && errors[2] === withMessage);
});

test("a listener that asks again on each answer is slowed, and reported once", async () => {
  const loops: Record<string, (use: Loose, request: () => number) => unknown> = {
    invalidate(use, request) {
      const item = use(query(request));
      follow(() => item.get().data, () => item.invalidate());
    },
    reset(use, request) {
      const item = use(query(request));
      follow(() => item.get().data, (data) => data && item.reset());
    },
    "call that invalidates"(use, request) {
      const item = query(request);
      const touch = use(mutation(() => {}, { invalidates: () => [item] }));
      follow(() => use(item).get().data, () => touch.send());
    },
    "call after call"(use, request) {
      const again: Loose = mutation(request, { onSuccess: () => use(again).send() });
      use(again).send();
    },
  };
  for (const [name, start] of Object.entries(loops)) {
    let requests = 0;
    using app = storeOf();
    start(app.use, () => ++requests);
    await app.clock.advance(10_000);
    assert(requests > 40 && requests <= 115, `${name}: ${requests} requests`);
    assertError(app.errors[0], /LOOP/);
    assert(app.errors.length <= 2, name);
  }
});

test("a program that asks again and again by itself is no loop", async () => {
  let loads = 0;
  const item = query(() => ++loads);
  const touch = mutation(() => {}, { invalidates: () => [item] });
  using app = storeOf();
  follow(() => app.use(item).get());
  // This load keeps the store from settling between the rounds.
  app.use(query(() => new Promise(() => {}))).load();
  for (let i = 0; i < 300; i++) {
    await app.use(touch).send();
    app.use(item).invalidate();
    await app.use(item).load();
  }
  assertEquals(app.errors, []);
});

Deno.test("in a system, a standalone definition is a requirement that status() and mocks know", async () => {
  const name = query((_id: number) => new Promise<string>(() => {}), { name: "name" });
  const module = createModule("m", { schema: { facts: {} } });
  for (const options of [{ module }, { modules: { m: module } }]) {
    using system: Loose = createSystem(options as never);
    system.start();
    system.use(name).load(1);
    await flush();
    assert(system.status("name").isLoading);

    const mocks = { resolvers: { name: { resolve: ({ arg }: Loose) => `user ${arg}` } } };
    using mocked: Loose = createTestSystem({ ...options, mocks } as never);
    mocked.start();
    assertEquals(await mocked.use(name).load(1), "user 1");
  }
});

Deno.test("a system warns of a misspelt option of a definition", () => {
  using warn = stub(console, "warn");
  using app = storeOf();
  app.use(query(() => 1, { staleTime: 5 } as never));
  assertEquals(only(warn.calls).args, [
    'query() has no option "staleTime". The nearest is "staleMs".',
  ]);
});

test("idle entries share one timer, and each is dropped at its own time", async () => {
  const item = query((id: number) => id, { keepMs: 1000 });
  using app = storeOf();
  const held = () => [1, 2, 3].map((id) => app.use(item).peek(id).data);
  for (const id of [1, 2, 3]) {
    await app.use(item).load(id);
    await flush();
    await app.clock.advance(100);
  }
  assertEquals(app.clock.waits, [700]);
  follow(() => app.use(item).peek(1));
  await app.clock.advance(799);
  assertEquals(held(), [1, 2, 3]);
  await app.clock.advance(1);
  assertEquals(held(), [1, undefined, 3]);
  await app.clock.advance(100);
  assertEquals([held(), app.clock.waits], [[1, undefined, undefined], []]);
});
