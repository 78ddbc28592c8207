// The code of the release before format 3, running beside this, as during a deployment.
import { assert, assertEquals } from "@std/assert";
import * as core from "@setpoint/core";
import type { KvStore } from "@setpoint/core/kv";
import { durableSystems, postgresStore } from "@setpoint/core/postgres";
import { startPostgres } from "./postgres_server.ts";
import { type Library, loadRelease } from "./release.ts";
import { atRest, keysOf, noise, openKv, prefix, processAt, until } from "./support.ts";

const old = await loadRelease("e634128", "kv", "postgres");
const current: Library = { ...core, durableSystems, postgresStore };

async function start(library: Library, store: KvStore, leases = 0, more = {}) {
  const { createModule, t } = library;
  const module = createModule("order", {
    schema: {
      facts: {
        status: t.string().default("open"),
        count: t.number().default(0),
        text: t.string().default(""),
      },
      services: { call: t.object<(what: string, key: string) => Promise<void>>() },
    },
    events: { pay: (facts) => void (facts.status = "due"), add: (facts) => void facts.count++ },
    constraints: { paid: { when: (f) => f.status === "due", require: { type: "CHARGE" } } },
    resolvers: {
      charge: {
        requirement: "CHARGE",
        cancel: "never",
        async resolve(_, { facts, services, idempotencyKey }) {
          await services.call("charge", idempotencyKey);
          facts.status = "paid";
        },
      },
    },
  });
  const process = await processAt(leases);
  return {
    ...process,
    orders: library.durableSystems(store, { module, ...process.options, ...more }),
  };
}

const inRealTime = { clock: undefined };
const codeOf = (call: Promise<unknown>) => call.then(() => "no error", ({ code }) => code);

/** Each test gets the old code's and the new code's view of one empty database. */
const suite: Record<string, (oldStore: KvStore, newStore: KvStore) => Promise<void>> = {
  async "each finishes the work that the other left, under its key"(oldStore, newStore) {
    const sides = [[old, oldStore], [current, newStore]] as const;
    for (const [id, [from, to]] of Object.entries({ a: sides, b: sides.toReversed() })) {
      const first = await start(from[0], from[1]);
      const lost = codeOf(first.orders.run(id, (system) => system.events.pay()));
      const { input } = await first.asked();
      const { orders, asked } = await start(to[0], to[1], 1);
      const resuming = orders.resume();
      await (await asked()).reply();
      assertEquals([(await resuming).resumed, (await asked()).input], [[id], input]);
      await (await first.asked()).reply();
      assertEquals(await lost, "LEASE_LOST");
    }
  },

  async "both run and send to the same ids at once, and nothing is lost"(oldStore, newStore) {
    const sides = [
      await start(old, oldStore, 0, inRealTime),
      await start(current, newStore, 0, inRealTime),
    ];
    await Promise.all(
      Array.from({ length: 12 }, (_, n) =>
        sides.flatMap(({ orders }) => [
          orders.run(`${n % 3}`, (system) => system.events.add()),
          orders.send(`${n % 3}`, { type: "add" }),
        ])).flat(),
    );
    await atRest(newStore);
    for (const id of "012") assertEquals((await sides[0].orders.read(id))!.facts.count, 16);
    assertEquals(sides.flatMap(({ errors }) => errors), []);
  },

  async "old code refuses a record in pieces and changes nothing, and reads one written whole"(
    oldStore,
    newStore,
  ) {
    const { orders: oldOrders } = await start(old, oldStore);
    const { orders } = await start(current, newStore);
    const text = noise(200_000);
    await oldOrders.run("a", ({ facts }) => facts.text = text);
    await orders.run("a", (system) => system.events.add());
    const before = await keysOf(newStore);
    const calls = [
      oldOrders.run("a"),
      oldOrders.read("a"),
      oldOrders.delete("a"),
      oldOrders.send("a", { type: "add" }),
    ];
    assertEquals(await Promise.all(calls.map(codeOf)), Array(4).fill("NEWER_FORMAT"));
    assertEquals(await keysOf(newStore), before);
    assert((await orders.read("a"))!.facts.text === text);

    await orders.run("b", ({ facts }) => facts.text = text);
    assert((await oldOrders.run("b", (system) => system.events.add())).facts.text === text);
  },

  async "old code leaves a timed event alone, and applies it once it is in the inbox"(
    oldStore,
    newStore,
  ) {
    const next = await start(current, newStore, 0, { sendOnly: true });
    const { orders } = await start(old, oldStore, 1);
    await next.orders.send("a", { type: "add" }, { at: next.clock.now() + 5 });
    assertEquals([(await orders.resume()).resumed, (await orders.run("a")).facts.count], [[], 0]);
    await next.clock.advance(5);
    await next.orders.send("a", { type: "add" });
    assertEquals([(await orders.run("a")).facts.count, await keysOf(newStore)], [2, ["state/a"]]);
  },

  async "old code finishes an id that waits for a place, and its index key is then pruned"(
    oldStore,
    newStore,
  ) {
    const limits = { charge: { concurrency: 1 } };
    const next = await start(current, newStore, 0, { limits, holdMs: 0 });
    const running = next.orders.run("a", (system) => system.events.pay());
    await next.asked();
    await next.orders.run("b", (system) => system.events.pay());
    await (await next.asked()).reply();
    await running;

    const { orders, asked } = await start(old, oldStore, 30);
    const resuming = orders.resume();
    await (await asked()).reply();
    assertEquals((await resuming).resumed, ["b"]);
    await next.orders.resume();
    assertEquals([await keysOf(newStore), next.server.calls.length], [["state/a", "state/b"], 1]);
  },
};

Deno.test("beside the release, on Deno KV", async (t) => {
  for (const [name, test] of Object.entries(suite)) {
    using kv = await openKv();
    await t.step(name, () => test(kv, kv));
  }
});

Deno.test("beside the release, on PostgreSQL", async (t) => {
  await using server = await startPostgres();
  const [oldPool, newPool] = [server.pool(), server.pool()];
  for (const [n, [name, test]] of Object.entries(suite).entries()) {
    // They take turns at making the table, and spell its name differently.
    const openOld = () => old.postgresStore(oldPool, { table: `test_${n}` });
    const openNew = () => postgresStore(newPool, { table: `public.test_${n}` });
    await (n % 2 ? openOld() : openNew());
    await t.step(name, async () => test(await openOld(), await openNew()));
  }

  await t.step(
    "the old function works for a role that cannot replace it, on any search_path",
    async () => {
      await oldPool.query(
        "CREATE SCHEMA billing; CREATE ROLE app LOGIN; GRANT USAGE ON SCHEMA billing TO app",
      );
      await old.postgresStore(server.pool({ options: "-c search_path=billing" }));
      await oldPool.query("GRANT SELECT, INSERT, UPDATE, DELETE ON billing.setpoint TO app");
      const app = server.pool({ connectionString: server.url.replace("setpoint@", "app@") });
      const store = await postgresStore(app, { table: "billing.setpoint" });
      await (await start(current, store)).orders.run("a");
      assertEquals(await keysOf(store), ["state/a"]);
    },
  );

  await t.step("both announce a key by the same name", async () => {
    const stores = [await old.postgresStore(oldPool), await postgresStore(newPool)];
    const client = await oldPool.connect();
    const payloads: unknown[] = [];
    await client.on("notification", ({ payload }) => payloads.push(payload)).query(
      "LISTEN setpoint",
    );
    for (const store of stores) {
      const operation = store.atomic();
      operation.set([...prefix, "é"], true);
      await operation.commit();
    }
    await until(() => payloads.length === 2);
    client.release(true);
    assertEquals(payloads[0], payloads[1]);
  });
});
