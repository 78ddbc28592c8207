import { assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { createModule, SetpointError, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import {
  assertFails,
  bodyIn,
  box,
  intercepted,
  keysIn,
  openKv,
  order,
  prefix,
  processAt,
  services,
  until,
} from "./support.ts";

Deno.test("run stores, read gives the same state, and delete leaves no key", async () => {
  using kv = await openKv();
  const { run, read, delete: remove } = durableSystems(kv, { module: box, prefix });
  assertEquals(await read("a"), null);
  const value = { at: new Date(5), tags: new Set(["é😀\ud800"]), big: 2n ** 70n };
  await run("a", (system) => system.facts.value = value);
  const state = await run("a", (system) => system.events.add());

  assertEquals(state, { facts: { count: 1, value }, derived: { double: 2 } });
  assertEquals(await read("a"), state);
  assertEquals(await keysIn(kv), ["state/a"]);
  await remove("a");
  await remove("never there");
  assertEquals([await read("a"), await keysIn(kv)], [null, []]);
});

Deno.test("the event and the key are committed before the resolver, its writes after it", async () => {
  using kv = await openKv();
  const { options, asked } = await processAt();
  const gate = Promise.withResolvers<void>();
  let commits = 0;
  const slow = intercepted(kv, (op) => op === "commit" && ++commits === 2 && gate.promise);
  const orders = durableSystems(slow, { module: order, ...options });
  let status: () => unknown;
  const running = orders.run("a", (system) => {
    system.events.pay();
    status = () => system.facts.status;
  });
  await until(() => commits === 2);
  assertEquals([await orders.read("a"), status!()], [null, "due"]);
  gate.resolve();

  const charge = await asked(0);
  assertEquals((await orders.read("a"))!.facts.status, "due");
  assertEquals((await bodyIn(kv, "a")).work, [
    { id: "CHARGE", key: charge.input.key, state: "pending" },
  ]);
  await charge.reply();
  const mail = await asked(1);
  assertEquals((await orders.read("a"))!.facts.status, "paid");
  await mail.reply();
  assertEquals((await running).facts.status, "paid");
  // The lease, the event, and one for each result.
  assertEquals([commits, await keysIn(kv)], [4, ["state/a"]]);
});

Deno.test("each result is committed when its run ends, without the writes of one in flight", async () => {
  const module = createModule("two", {
    schema: { facts: { a: t.string().default(""), b: t.string().default("") }, services },
    constraints: {
      both: { when: () => true, require: ["a", "b"].map((name) => ({ type: "SET", name })) },
    },
    resolvers: {
      set: {
        requirement: "SET",
        cancel: "never",
        async resolve({ name }, { facts, services }) {
          facts[name as "a" | "b"] = "half";
          await services.call(name, "");
          facts[name as "a" | "b"] = "whole";
        },
      },
    },
  });
  using kv = await openKv();
  const { options, asked } = await processAt();
  const systems = durableSystems(kv, { module, ...options });
  const running = systems.run("x");
  await (await asked(1)).reply();
  await until(async () => (await systems.read("x"))!.facts.b === "whole");
  assertEquals((await systems.read("x"))!.facts.a, "");
  await (await asked(0)).reply();
  assertEquals((await running).facts, { a: "whole", b: "whole" });
});

Deno.test("a callback that throws stores nothing, starts nothing, and frees the id", async () => {
  using kv = await openKv();
  const { options, server } = await processAt();
  const orders = durableSystems(kv, { module: order, ...options });
  const error = new Error("no");
  const attempt = () =>
    orders.run("a", async (system) => {
      system.events.pay();
      await kv.get(["something slow"]);
      throw error;
    });

  assertStrictEquals(await assertRejects(attempt), error);
  assertEquals(await keysIn(kv), []);
  await orders.run("a");
  assertStrictEquals(await assertRejects(attempt), error);
  assertEquals([(await orders.read("a"))!.facts.status, server.calls], ["open", []]);
  assertEquals(await keysIn(kv), ["state/a"]);
});

Deno.test("a callback may wait for work; a throw then loses only what came after", async () => {
  using kv = await openKv();
  const services = { call: () => Promise.resolve() };
  const orders = durableSystems(kv, { module: order, prefix, services });
  for (const wait of ["settle", "when"]) {
    const attempt = () =>
      orders.run(wait, async (system) => {
        system.events.pay();
        await (wait === "when" ? system.when((f) => f.status === "paid") : system.settle());
        system.facts.note = "lost";
        await kv.get(["something slow"]);
        throw new Error(`saw ${system.facts.status}`);
      });
    await assertRejects(attempt, Error, "saw paid");
    assertEquals((await orders.read(wait))!.facts, { status: "paid", note: "" });
  }
});

Deno.test("settle(ms) in a callback bounds a call, and leaves its work due", async () => {
  using kv = await openKv();
  const { options, asked, pass } = await processAt();
  const orders = durableSystems(kv, { module: order, ...options });
  const failing = assertFails(
    () => orders.run("a", (system) => (system.events.pay(), system.settle(500))),
    "TIMEOUT",
  );
  const { signal } = await asked();
  await pass(500);
  await failing;
  assertEquals([signal!.aborted, await keysIn(kv)], [true, ["due/0/a", "state/a"]]);
});

Deno.test("a callback that destroys the system is refused; one that stops it leaves work due", async () => {
  using kv = await openKv();
  const orders = durableSystems(kv, { module: order, ...(await processAt()).options });
  await assertFails(() => orders.run("a", (system) => system.destroy()), "DESTROYED");
  await orders.run("b", (system) => (system.events.pay(), system.stop()));
  assertEquals(await keysIn(kv), ["due/0/b", "state/b"]);
});

Deno.test("namespaced systems are stored by full key and given by namespace", async () => {
  using kv = await openKv();
  const calls: string[] = [];
  const call = (what: string) => Promise.resolve(void calls.push(what));
  const shops = durableSystems(kv, { modules: { box, order }, prefix, services: { call } });
  await shops.run("a", (system) => system.events.order.pay());
  const state = await shops.run("a", (system) => system.events.box.add());

  assertEquals<unknown>(state, {
    facts: { box: { count: 1 }, order: { status: "paid", note: "" } },
    derived: { box: { double: 2 }, order: {} },
  });
  assertEquals([state.facts.order.status, state.derived.box.double], ["paid", 2]);
  assertEquals(await shops.read("a"), state);
  assertEquals(calls, ["charge", "mail"]);
  assertEquals((await bodyIn(kv, "a")).work, [{ id: "order.MAIL", state: "done" }]);
});

Deno.test("read runs nothing, and hooks see the stored facts in run", async () => {
  const heard: unknown[] = [];
  const module = createModule("loud", {
    schema: { facts: { count: t.number().default(0) } },
    effects: { log: { run: (facts) => void heard.push(`effect ${facts.count}`) } },
    hooks: { onInit: (system) => void heard.push(`init ${system.facts.count}`) },
  });
  using kv = await openKv();
  const plugins = [{ onInit: () => void heard.push("plugin") }];
  const systems = durableSystems(kv, { module, prefix, plugins, initialFacts: { count: 4 } });
  await systems.run("a", (system) => system.facts.count++);
  heard.length = 0;
  await systems.read("a");
  assertEquals(heard, []);
  await systems.run("a");
  assertEquals(heard, ["plugin", "init 5", "effect 5"]);
});

Deno.test("a run that changes nothing does not write the record", async () => {
  using kv = await openKv();
  const boxes = durableSystems(kv, { module: box, prefix });
  await boxes.run("a");
  const before = await kv.get([...prefix, "state", "a"]);
  await boxes.run("a", (system) => system.facts.count = 0);
  assertEquals([await kv.get(before.key), await keysIn(kv)], [before, ["state/a"]]);
});

Deno.test("a derivation that throws fails its reader, not the call", async () => {
  const module = createModule("odd", {
    schema: { facts: { n: t.number().default(0) } },
    derive: { big: (facts) => BigInt(facts.n) },
  });
  using kv = await openKv();
  const state = await durableSystems(kv, { module, prefix }).run("a", (s) => s.facts.n = 0.5);
  assertEquals(state.facts.n, 0.5);
  assertThrows(() => state.derived.big, RangeError);
});

Deno.test("bad options, ids and callbacks are refused by name", async () => {
  using kv = await openKv();
  const bad: [object, string][] = [
    [{ module: undefined }, '"module"'],
    [{ prefix: "orders" }, '"prefix"'],
    [{ prefix: [] }, '"prefix"'],
    [{ leaseMs: 0 }, '"leaseMs"'],
    [{ waitMs: NaN }, '"waitMs"'],
    [{ version: "2" }, '"version"'],
    [{ migrate: {} }, '"migrate"'],
    [{ holdMs: -1 }, '"holdMs"'],
    [{ maxCrashes: 0 }, '"maxCrashes"'],
    [{ tags: ["a"] }, '"tags"'],
    [{ tickMs: 5 }, '"tickMs"'],
  ];
  for (const [option, name] of bad) {
    assertThrows(() => durableSystems(kv, { module: box, prefix, ...option }), SetpointError, name);
  }
  const unawaited = Promise.resolve(kv) as never;
  assertThrows(() => durableSystems(unawaited, { module: box, prefix }), SetpointError, "await");

  const boxes = durableSystems(kv, { module: box, prefix });
  for (const id of ["", 7, undefined, "\ud800", "x".repeat(500)] as string[]) {
    for (const call of [boxes.run, boxes.read, boxes.delete]) {
      await assertFails(() => call(id), "INVALID_ID");
    }
  }
  await assertFails(() => boxes.run("a", "add" as never), "INVALID_OPTION");
  for (const options of [AbortSignal.abort(), { signal: new AbortController() }] as never[]) {
    await assertFails(() => boxes.serve(options), "INVALID_OPTION", "{ signal }");
  }
  // @ts-expect-error: the module's services are required.
  const unserved = durableSystems(kv, { module: order, prefix });
  await assertFails(() => unserved.run("a"), "INVALID_SERVICE");
  // @ts-expect-error: there is no such event.
  await assertRejects(() => boxes.run("a", (system) => system.events.pay()), TypeError);
  assertEquals(await keysIn(kv), []);
});

Deno.test("a prefix with a part that no key can have is refused at once", async () => {
  using kv = await openKv();
  for (const part of [undefined, null, {}, ["a"]]) {
    const open = () =>
      Promise.resolve(durableSystems(kv, { module: box, prefix: [part as never] }));
    await assertFails(async () => await open(), "INVALID_OPTION", '"prefix"');
  }
});

Deno.test("an error that a system reports says which id it is from", async () => {
  using kv = await openKv();
  const { options, errors } = await processAt();
  const services = { call: () => Promise.reject(new Error("503")) };
  const { run } = durableSystems(kv, { module: order, ...options, services });
  for (const id of ["a", "b"]) await run(id, (system) => system.events.pay());
  assertEquals(errors.map(({ durableId }) => durableId), ["a", "b"]);
});
