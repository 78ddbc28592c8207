// The same suites on each driver of Postgres, and behind PgBouncer.
import { assert, assertEquals } from "@std/assert";
import { fileURLToPath } from "node:url";
import * as neon from "@neondatabase/serverless";
import pg from "pg";
import oldestPg from "pg-oldest";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { postgresStore } from "@setpoint/core/postgres";
import { bundle } from "./bundle.ts";
import { directSuite, driverSuite, type Pool, type Setting, sqlPool } from "./driver_suite.ts";
import { lacksPostgres, startPgBouncer, startPostgres } from "./postgres_server.ts";
import { storeSuite } from "./store_suite.ts";

const fromRoot = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));
const login = { host: "127.0.0.1", user: "setpoint", database: "postgres" };

function pgPools(PoolClass: unknown): Setting["open"] {
  return (port, max): Pool => {
    const db = new (PoolClass as typeof pg.Pool)({ ...login, port, max }).on("error", () => {});
    return {
      db,
      query: (text) => db.query(text),
      async transaction(body) {
        const client = await db.connect();
        await client.query("BEGIN");
        try {
          await body(client);
          await client.query("COMMIT");
        } catch (error) {
          await client.query("ROLLBACK");
          throw error;
        } finally {
          client.release();
        }
      },
      [Symbol.asyncDispose]: () => db.end(),
    };
  };
}

const postgresJsPools: Setting["open"] = (port, max) =>
  sqlPool(postgres({ ...login, port, max, cancel_timeout: 1 }));

const postgresJs3Pools: Setting["open"] = (port, max) =>
  sqlPool(postgres3({ ...login, port, max, onnotice() {} }));

// postgres.js 3 reads the array types on each new connection, and never handles a failure of that
// statement. A test that cuts connections can hit it. Any other unhandled rejection still fails.
addEventListener("unhandledrejection", (event) => {
  if (event.reason?.query?.includes("select b.oid, b.typarray")) event.preventDefault();
});

/** Neon's driver speaks over a WebSocket. This carries that to a port on loopback. */
function serveWebSockets() {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const port = Number(new URL(request.url).pathname.slice(1));
    const tcp = await Deno.connect({ hostname: "127.0.0.1", port });
    const writer = tcp.writable.getWriter();
    const { socket, response } = Deno.upgradeWebSocket(request);
    tcp.setNoDelay();
    socket.onmessage = ({ data }) => writer.write(new Uint8Array(data)).catch(() => {});
    socket.onclose = () => writer.abort().catch(() => {});
    socket.onopen = () =>
      tcp.readable.pipeTo(new WritableStream({ write: (bytes) => socket.send(bytes) }))
        .catch(() => {}).then(() => socket.close());
    return response;
  });
  Object.assign(neon.neonConfig, {
    wsProxy: (_host: string, port: number) => `127.0.0.1:${server.addr.port}/${port}`,
    useSecureWebSocket: false,
    pipelineConnect: false,
  });
  return server;
}

async function runInBun(port: number): Promise<void> {
  await using file = await bundle(fromRoot("tests/adapters/kv/bun_suite.ts"));
  const args = ["--no-install", file.path, `${port}`];
  const { stdout, stderr } = await new Deno.Command(fromRoot("node_modules/.bin/bun"), { args })
    .output();
  const output = new TextDecoder().decode(stdout);
  assert(output.endsWith("All passed.\n"), output + new TextDecoder().decode(stderr));
}

// Some drivers close their sockets after `end()` resolves.
const options = { ignore: lacksPostgres, sanitizeOps: false, sanitizeResources: false };
/** `DRIVER=Neon` runs only the steps whose names match that. */
const only = new RegExp(Deno.env.get("DRIVER") ?? "");

Deno.test("PostgreSQL", options, async (t) => {
  await using server = await startPostgres();
  await using bouncer = await startPgBouncer(server.port);
  await using _webSockets = serveWebSockets();
  const direct = { port: server.port, suite: { ...driverSuite, ...directSuite } };
  const pooled = { port: bouncer.port, suite: driverSuite, listen: false };
  const settings = {
    "pg": { ...direct, open: pgPools(pg.Pool) },
    "pg 8.7": { ...direct, open: pgPools(oldestPg.Pool) },
    "Neon": { ...direct, open: pgPools(neon.Pool) },
    "postgres.js 4": { ...direct, open: postgresJsPools },
    "postgres.js 3": { ...direct, open: postgresJs3Pools },
    "pg behind PgBouncer": { ...pooled, open: pgPools(pg.Pool) },
    "postgres.js behind PgBouncer": { ...pooled, open: postgresJsPools },
  };
  if (only.test("fetch_types")) {
    await t.step("postgres.js 3 without fetch_types", async () => {
      await using pool = sqlPool(postgres3({ ...login, port: server.port, fetch_types: false }));
      await Object.values(storeSuite)[0](await postgresStore(pool.db));
    });
  }
  // Bun is another process, so its suite runs beside the others.
  const bunFailure = only.test("Bun.sql") && runInBun(server.port).catch((error) => error);
  let tables = 0;
  for (const [driver, { suite, ...setting }] of Object.entries(settings)) {
    for (const [name, test] of Object.entries(suite)) {
      if (!only.test(`${driver}: ${name}`)) continue;
      await t.step(`${driver}: ${name}`, () => test({ ...setting, table: `test_${tables++}` }));
    }
  }
  if (bunFailure) await t.step("Bun.sql", async () => assertEquals(await bunFailure, undefined));
});
