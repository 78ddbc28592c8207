// What only a real server shows: other connections, roles and its own crash.
import { assertEquals } from "@std/assert";
import fc from "fast-check";
import { durableSystems } from "@setpoint/core/kv";
import { postgresStore } from "@setpoint/core/postgres";
import { decodeKey, encodeKey } from "../../../adapters/postgres/encoding.ts";
import { lacksPostgres, startPostgres } from "./postgres_server.ts";
import { assertFails, box, desk, noise, prefix, processAt, until } from "./support.ts";

Deno.test("a key comes back as it was, and numbers and strings keep their order", () => {
  const text = fc.string({ unit: fc.constantFrom("\0", "\x01", "a", "ÿ", "\ufeff") });
  const key = fc.tuple(fc.double({ noNaN: true }).map((n) => n + 0), text, text);
  const hex = (bytes: Uint8Array) => bytes.toHex();
  fc.assert(
    fc.property(key, key, fc.boolean(), (a, b, shares) => {
      if (shares) b[0] = a[0];
      const at = a.findIndex((part, n) => part !== b[n]);
      assertEquals(decodeKey(encodeKey(a)), a);
      assertEquals(hex(encodeKey(a)) < hex(encodeKey(b)), at >= 0 && a[at] < b[at]);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("a bad database or table is refused by name, and nothing is made", async () => {
  const queries: string[] = [];
  const spy = { query: (text: string) => Promise.resolve({ rows: [queries.push(text)] }) };
  for (
    const table of ["", "Orders", "1st", 'a"; DROP TABLE b; --', "a.b.c", "a\n", "x".repeat(51), 7]
  ) {
    await assertFails(() => postgresStore(spy, { table } as never), "INVALID_OPTION", '"table"');
  }
  await assertFails(() => postgresStore("postgres://" as never), "INVALID_OPTION", "Pool");
  await assertFails(() => postgresStore(spy, "orders" as never), "INVALID_OPTION", "{ table }");
  assertEquals(queries, []);
});

Deno.test("a PostgreSQL server", { ignore: lacksPostgres }, async (t) => {
  await using server = await startPostgres();
  const pool = server.pool();

  await t.step("of many who make one table, or one key, at once, one succeeds", async () => {
    const stores = await Promise.all(
      Array.from({ length: 8 }, () => postgresStore(pool, { table: "race" })),
    );
    for (let round = 0; round < 50; round++) {
      // Each checks a key that it does not write, and that has no row to lock.
      const results = await Promise.all(stores.map((store, n) => {
        const operation = store.atomic();
        for (const other of stores.keys()) {
          if (other !== n) operation.check({ key: [round, other], versionstamp: null });
        }
        operation.set([round, n], true);
        return operation.commit();
      }));
      assertEquals(results.filter(({ ok }) => ok).length, 1);
    }
  });

  await t.step(
    "it keeps nothing in a session, as a pooler in transaction mode demands",
    async () => {
      const store = await postgresStore(server.pool({ maxUses: 1 }), { table: "pooled" });
      const boxes = durableSystems(store, { module: box, prefix });
      for (const count of [1, 2]) {
        assertEquals((await boxes.run("a", (system) => system.events.add())).facts.count, count);
      }
    },
  );

  await t.step("a role that may create nothing uses a table that is there", async () => {
    await pool.query("CREATE ROLE app LOGIN; GRANT SELECT, INSERT, UPDATE, DELETE ON race TO app");
    const limited = server.pool({ connectionString: server.url.replace("setpoint@", "app@") });
    await durableSystems(await postgresStore(limited, { table: "race" }), { module: box, prefix })
      .run("a");
    await assertFails(() => postgresStore(limited, { table: "other" }), "KV_FAILED", "permission");
  });

  await t.step("a table may be in a schema, and someone else's is refused", async () => {
    await pool.query("CREATE TABLE theirs (name text); CREATE SCHEMA shop");
    await assertFails(() => postgresStore(pool, { table: "theirs" }), "KV_FAILED", '"theirs"');
    await durableSystems(await postgresStore(pool, { table: "shop.order" }), {
      module: box,
      prefix,
    })
      .run("a");
    assertEquals((await pool.query('SELECT 1 FROM shop."order"')).rows.length, 1);
  });

  await t.step("REPEATABLE READ is refused, since it would lose updates", async () => {
    const strict = server.pool({ options: "-c default_transaction_isolation=repeatable\\ read" });
    await assertFails(() => postgresStore(strict), "KV_FAILED", "REPEATABLE READ");
  });

  await t.step(
    "an operation that the server refuses fails none that is made beside it",
    async () => {
      const store = await postgresStore(pool, { table: "race" });
      const results = await Promise.allSettled(["a", noise(9000), "b"].map((name) => {
        const operation = store.atomic();
        operation.set([name], true);
        return operation.commit();
      }));
      assertEquals(results.map(({ status }) => status), ["fulfilled", "rejected", "fulfilled"]);
    },
  );

  await t.step("expired keys are deleted by later writes", async () => {
    const store = await postgresStore(pool, { table: "expiry" });
    for (const [name, expireIn] of [["old", 0.001], ["new", 1e6]] as const) {
      const operation = store.atomic();
      operation.set([name], true, { expireIn });
      await operation.commit();
    }
    assertEquals((await store.getMany([["old"], ["new"]])).map(({ value }) => value), [null, true]);
  });

  await t.step(
    "a holder is told of an event, also after a restart, with no need to poll",
    async () => {
      const open = () => postgresStore(server.pool(), { table: "told" });
      const { options, asked, pass } = await processAt();
      const holders = durableSystems(await open(), { module: desk, ...options });
      const senders = durableSystems(await open(), {
        module: desk,
        ...(await processAt()).options,
      });
      const running = holders.run("a", (system) => system.events.start({}));
      await asked();
      await pass(20);
      await senders.send("a", { type: "note", text: "heard" });
      await until(async () => (await senders.read("a"))!.facts.notes.length);
      await server.restart();
      await senders.send("a", { type: "cancel" });
      assertEquals((await running).facts.job, "cancelled");
    },
  );
});
