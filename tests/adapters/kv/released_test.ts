// The code of the release before format 2, running beside this, as during a deployment.
import { assertEquals } from "@std/assert";
import * as core from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { loadRelease } from "./release.ts";
import { atRest, keysIn, keysOf, openKv, processAt, until } from "./support.ts";

function moduleOf({ createModule, t }: typeof core) {
  return createModule("order", {
    schema: {
      facts: { status: t.string().default("open"), count: t.number().default(0) },
      services: { call: t.object<(what: string, key: string) => Promise<void>>() },
    },
    events: { pay: (facts) => void (facts.status = "due"), add: (facts) => void facts.count++ },
    constraints: { paid: { when: (f) => f.status === "due", require: { type: "CHARGE" } } },
    resolvers: {
      charge: {
        requirement: "CHARGE",
        cancel: "never",
        retry: { attempts: 2, initialDelay: 5000 },
        async resolve(_, { facts, services, idempotencyKey }) {
          await services.call("charge", idempotencyKey);
          facts.status = "paid";
        },
      },
    },
  });
}

Deno.test("beside the release", async (t) => {
  const release = await loadRelease("0a2c84d", "kv");
  const library = { old: release, new: { ...core, durableSystems } };
  const start = async (age: keyof typeof library, kv: Deno.Kv, leases = 0, more = {}) => {
    const process = await processAt(leases);
    const options = { module: moduleOf(library[age]), ...process.options, ...more };
    return { ...process, orders: library[age].durableSystems(kv, options) };
  };
  const dump = (kv: Deno.Kv) => Array.fromAsync(kv.list({ prefix: [] }));

  for (const [from, to] of [["old", "new"], ["new", "old"]] as const) {
    await t.step(
      `work that ${from} code leaves is finished by ${to} code, under its key`,
      async () => {
        using kv = await openKv();
        const first = await start(from, kv);
        const lost = first.orders.run("a", (s) => s.events.pay()).catch(({ code }) => code);
        const { input } = await first.asked();
        const { orders, asked } = await start(to, kv, 1);
        const resuming = orders.resume();
        await (await asked()).reply();
        assertEquals([(await resuming).resumed, (await asked()).input], [["a"], input]);
        await (await first.asked()).reply();
        assertEquals([await lost, await keysIn(kv)], ["LEASE_LOST", ["state/a"]]);
      },
    );
  }

  await t.step("both write one id at once, and no update or event is lost", async () => {
    using kv = await openKv();
    const [old, next] = [
      await start("old", kv, 0, { clock: undefined }),
      await start("new", kv, 0, { clock: undefined }),
    ];
    await Promise.all(
      Array.from({ length: 15 }, () => [
        old.orders.run("a", (system) => system.events.add()),
        next.orders.run("a", (system) => system.events.add()),
        next.orders.send("a", { type: "add" }),
        old.orders.resume(),
      ]).flat(),
    );
    await atRest(kv);
    assertEquals([(await old.orders.read("a"))!.facts.count, await keysOf(kv)], [45, ["state/a"]]);
  });

  await t.step(
    "an event that an old holder knows nothing of is applied when it has gone",
    async () => {
      using kv = await openKv();
      const [old, next] = [
        await start("old", kv, 0, { clock: undefined }),
        await start("new", kv, 0, { clock: undefined }),
      ];
      const running = old.orders.run("a", (system) => system.events.pay());
      await old.asked();
      await next.orders.send("a", { type: "add" });
      await (await old.asked()).reply();
      await running;
      await atRest(kv);
      assertEquals((await old.orders.read("a"))!.facts, { status: "paid", count: 1 });
    },
  );

  await t.step("old code refuses tags and stored waits, and changes nothing", async () => {
    using kv = await openKv();
    await (await start("new", kv, 0, { tags: () => ["x"] })).orders.run("tagged");
    const { orders, asked } = await start("new", kv, 0, { holdMs: 0 });
    const waiting = orders.run("waiting", (system) => system.events.pay());
    await (await asked()).fail();
    await waiting;

    const before = await dump(kv);
    const old = await start("old", kv, 1);
    for (const id of ["tagged", "waiting"]) {
      for (const method of ["run", "read", "delete"] as const) {
        assertEquals(await old.orders[method](id).catch(({ code }) => code), "NEWER_FORMAT");
      }
    }
    assertEquals((await old.orders.resume()).failed.map(({ id }) => id), ["waiting"]);
    assertEquals(await dump(kv), before);
  });

  await t.step("old records join the new indexes at their next run", async () => {
    using kv = await openKv();
    const old = await start("old", kv);
    const failing = old.orders.run("a", (system) => system.events.pay());
    await (await old.asked(0)).fail();
    await old.pass(5000);
    await (await old.asked(1)).fail();
    await failing;
    await until(() => old.errors.length);

    const { orders, server } = await start("new", kv, 0, { tags: () => ["x"] });
    const listed =
      async () => [await orders.list({ state: "failed" }), await orders.list({ tag: "x" })];
    assertEquals(await listed(), [{ ids: [] }, { ids: [] }]);
    for (const id of (await orders.list()).ids) await orders.run(id);
    assertEquals([await listed(), server.calls], [[{ ids: ["a"] }, { ids: ["a"] }], []]);
  });
});
