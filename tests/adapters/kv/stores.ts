// Runs one suite against every database.
import type { KvStore } from "@setpoint/core/kv";
import { postgresStore } from "@setpoint/core/postgres";
import { openPGlite } from "./pglite.ts";
import { lacksPostgres, startPostgres } from "./postgres_server.ts";
import { openKv } from "./support.ts";

/** Each test is given an empty store. PGlite is slow, so a suite that writes much may leave it out. */
export function onEveryStore(
  suite: Record<string, (store: KvStore) => Promise<void>>,
  { withPGlite = true, withServer = true } = {},
): void {
  const steps = async (t: Deno.TestContext, open: (table: string) => Promise<KvStore>) => {
    for (const [n, [name, test]] of Object.entries(suite).entries()) {
      await t.step(name, async () => test(await open(`test_${n}`)));
    }
  };
  Deno.test("Deno KV", async (t) => {
    using stack = new DisposableStack();
    await steps(t, async () => stack.use(await openKv()));
  });
  if (withPGlite) {
    Deno.test("PGlite", async (t) => {
      await using db = await openPGlite();
      await steps(t, (table) => postgresStore(db, { table }));
    });
  }
  if (!withServer) return;
  Deno.test("PostgreSQL", { ignore: lacksPostgres }, async (t) => {
    await using server = await startPostgres();
    const pool = server.pool();
    await steps(t, (table) => postgresStore(pool, { table }));
  });
}
