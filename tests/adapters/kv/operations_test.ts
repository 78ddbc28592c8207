// The Postgres store under the settings and events that operators bring about.
import { assert, assertEquals, assertThrows } from "@std/assert";
import pg from "pg";
import olderPg from "pg-old";
import { durableSystems, postgresSchema, postgresStore } from "@setpoint/core/postgres";
import { openPGlite } from "./pglite.ts";
import { lacksPostgres, startPgBouncer, startPostgres } from "./postgres_server.ts";
import { assertFails, atRest, box, desk, keysOf, prefix, processAt, until } from "./support.ts";

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const add = (system: { events: { add(): void } }) => system.events.add();
const idsUpTo = (length: number) => Array.from({ length }, (_, n) => `${n}`);

/** The texts of the statements that a pool's clients run from now on. */
function statementsOn(pool: pg.Pool): string[] {
  const texts: string[] = [];
  pool.on("connect", (client) => {
    const query = client.query.bind(client) as (...args: unknown[]) => unknown;
    Object.assign(client, {
      query: (...args: unknown[]) => (texts.push(`${args[0]}`), query(...args)),
    });
  });
  return texts;
}

Deno.test("PGlite takes postgresSchema, and a transaction as the client", async () => {
  await using db = await openPGlite();
  for (const _ of [1, 2]) await db.exec(postgresSchema({ table: "orders" }));
  const store = await postgresStore(db, { table: "orders" });
  const boxes = durableSystems(store, { module: box, prefix });
  await db.transaction((client) => boxes.send("a", { type: "add" }, { client }));
  await until(async () => (await boxes.read("a"))?.facts.count === 1);
  await atRest(store);
  assertThrows(() => postgresSchema({ table: "a;b" }), Error, '"table"');
  assertThrows(() => postgresSchema("orders" as never), Error, "{ table }");
  await assertFails(
    () => postgresStore(db, { listen: "no" as never }),
    "INVALID_OPTION",
    '"listen"',
  );
});

Deno.test("a PostgreSQL server in production", { ignore: lacksPostgres }, async (t) => {
  await using server = await startPostgres({
    settings: "-c synchronous_commit=off -c wal_writer_delay=10s",
  });
  const pool = server.pool();
  const boxesOn = async (db: Parameters<typeof postgresStore>[0], table?: string) =>
    durableSystems(await postgresStore(db, { table }), { module: box, prefix });

  await t.step("what would fail later is refused at set-up", async () => {
    const client = await pool.connect();
    await client.query("BEGIN");
    const inTransaction = {
      query: (text: string, values?: unknown[]) => client.query(text, values),
    };
    for (const db of [new pg.Client(server.url), client, inTransaction]) {
      await assertFails(() => postgresStore(db), "INVALID_OPTION", "needs a pool");
    }
    client.release(true);
    const overHttp = Object.assign(() => {}, { query: () => [], unsafe() {} });
    await assertFails(() => postgresStore(overHttp as never), "INVALID_OPTION", "Pool");
    await assertFails(() => postgresStore({ query: () => [] } as never), "KV_FAILED", "{ rows }");
    const asText = server.pool({ types: { getTypeParser: () => String } });
    await assertFails(() => postgresStore(asText), "KV_FAILED", "bytea");
  });

  await t.step("an object with only query() works, and so does pg 8.11", async () => {
    await using older = Object.assign(new olderPg.Pool({ connectionString: server.url }), {
      [Symbol.asyncDispose]: (): Promise<void> => older.end(),
    });
    for (
      const db of [older, { query: (text: string, values?: unknown[]) => pool.query(text, values) }]
    ) {
      await (await boxesOn(db, "wrapped")).run("a", add);
    }
    assertEquals((await (await boxesOn(pool, "wrapped")).read("a"))!.facts.count, 2);
  });

  await t.step(
    "a commit outlives a crash, though the server's default is asynchronous",
    async () => {
      const boxes = await boxesOn(pool, "crashed");
      await pool.query("CHECKPOINT");
      await boxes.run("a", add);
      await server.restart();
      assertEquals((await (await boxesOn(server.pool(), "crashed")).read("a"))?.facts.count, 1);
      assertEquals(
        (await server.pool().query("SHOW synchronous_commit")).rows[0].synchronous_commit,
        "off",
      );
    },
  );

  await t.step("under SERIALIZABLE, calls from many processes all succeed", async () => {
    const all = await Promise.all(
      [1, 2, 3].map(() =>
        boxesOn(server.pool({ options: "-c default_transaction_isolation=serializable" }), "strict")
      ),
    );
    await Promise.all(all.flatMap((boxes) => idsUpTo(12).map((id) => boxes.run(id, add))));
    for (const id of idsUpTo(12)) assertEquals((await all[0].read(id))!.facts.count, 3);
  });

  await t.step("a migration's table is used whatever search_path is later", async () => {
    await pool.query(
      "CREATE SCHEMA billing; CREATE ROLE app LOGIN; GRANT USAGE ON SCHEMA billing TO app",
    );
    await server.pool({ options: "-c search_path=billing" }).query(postgresSchema());
    await pool.query("GRANT SELECT, INSERT, UPDATE, DELETE ON billing.setpoint TO app");
    const other = await postgresStore(pool);
    const app = server.pool({ connectionString: server.url.replace("setpoint@", "app@"), max: 1 });
    const boxes = await boxesOn(app, "billing.setpoint");
    assertEquals([(await boxes.run("a", add)).facts.count, await keysOf(other)], [1, []]);
    assertEquals((await app.query("SHOW search_path")).rows[0].search_path, '"$user", public');
    await pool.query("SELECT billing.setpoint_commit_v1('{}', '{}', '{k}', '{v}', '{0}', '{}')");
    assertEquals((await pool.query("SELECT FROM public.setpoint")).rowCount, 0);
  });

  await t.step(
    "a connection that breaks as it is handed over does not end the process",
    async () => {
      const own = server.pool({ max: 2 });
      const boxes = await boxesOn(own, "handed");
      // The pool's own listener is gone by then, and no microtask has run yet.
      const connect = own.connect.bind(own);
      let broken = 0;
      Object.assign(own, {
        connect: (callback: (error: unknown, client?: pg.PoolClient) => void) =>
          connect((error, client) => {
            callback(error, client);
            if (broken++ === 0) client!.emit("error", new Error("terminating connection"));
          }),
      });
      const seen = await new Promise((resolve) => {
        const stop = boxes.watch("a", (state) => (resolve(state), stop()));
      });
      assertEquals(seen, null);
    },
  );

  await t.step("ids that only wait cost a few statements between them", async () => {
    const own = server.pool();
    const statements = statementsOn(own);
    const { options, server: calls, clock, pass } = await processAt();
    const desks = durableSystems(await postgresStore(own, { table: "idle" }), {
      module: desk,
      ...options,
    });
    const running = idsUpTo(20).map((id) => desks.run(id, (system) => system.events.start({})));
    await until(() => calls.calls.length === 20);
    // The holders begin to watch their ids, and keep no timer for polling.
    await pass(20);
    await until(() => clock.waits[0] > 2000);
    // Until a notification has come through, the store polls: eight times in two seconds.
    await until(async () => {
      statements.length = 0;
      await pause(2000);
      return statements.length <= 2;
    });
    for (const call of calls.calls) await call.reply();
    await Promise.all(running);
    await until(() => own.idleCount === own.totalCount);
  });

  for (const listen of [false, true]) {
    await t.step(
      `behind PgBouncer, with listen ${listen}, a holder keeps looking for events`,
      async () => {
        await using bouncer = await startPgBouncer(server.port);
        const own = server.pool({
          connectionString: server.url.replace(`${server.port}`, `${bouncer.port}`),
        });
        const statements = statementsOn(own);
        const boxes = durableSystems(await postgresStore(own, { table: "pooled", listen }), {
          module: box,
          prefix,
        });
        const stop = boxes.watch("a", () => {});
        await pause(1000);
        statements.length = 0;
        const start = performance.now();
        await until(() =>
          statements.filter((text) => text.startsWith("SELECT encode")).length >= 3
        );
        // While notifications come through, three polls take more than ten seconds.
        assert(performance.now() - start < 9000);
        const { rowCount } = await own.query("SELECT FROM pg_listening_channels()");
        if (!listen) assertEquals(rowCount, 0);
        stop();
        await own.end();
      },
    );
  }
});
