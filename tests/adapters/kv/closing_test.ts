// A database that is closed under what goes on in the background.
import { setTimeout as sleep } from "node:timers/promises";
import { assertEquals } from "@std/assert";
import { durableSystems, type KvStore } from "@setpoint/core/kv";
import { postgresStore } from "@setpoint/core/postgres";
import { flush } from "../../support/clock.ts";
import { openPGlite } from "./pglite.ts";
import { lacksPostgres, startPostgres } from "./postgres_server.ts";
import {
  assertFails,
  box,
  desk,
  LEASE,
  openKv,
  prefix,
  processAt,
  realProcess,
  until,
} from "./support.ts";

Deno.test("closing at any point after send reports nothing, and loses nothing", async () => {
  const folder = await Deno.makeTempDir();
  const closed = await processAt();
  for (let turns = 0; turns < 8; turns++) {
    using kv = await Deno.openKv(`${folder}/kv`);
    await durableSystems(kv, { module: box, ...closed.options }).send(`${turns}`, { type: "add" });
    for (let n = 0; n < turns; n++) await kv.get(prefix);
  }
  const next = await processAt(1);
  {
    using kv = await Deno.openKv(`${folder}/kv`);
    const boxes = durableSystems(kv, { module: box, ...next.options });
    for (let id = 0; id < 8; id++) assertEquals((await boxes.run(`${id}`)).facts.count, 1);
  }
  // Any renewal or poll that a closed database has left behind comes due.
  await closed.clock.advance(2 * LEASE);
  assertEquals([closed.errors, next.errors], [[], []]);
  await Deno.remove(folder, { recursive: true });
});

/** Closes a database under a server, a watch and a run. Only the server has a caller to tell. */
async function closeUnder(store: KvStore, close: () => unknown) {
  const { options, errors, asked } = await realProcess();
  const desks = durableSystems(store, { module: desk, ...options });
  await desks.send("a", { type: "start" });
  const { signal } = await asked();
  const stop = desks.watch("a", () => {});
  const served = assertFails(() => desks.serve(), "KV_FAILED");
  await flush();
  // A pool ends only once nobody listens through it.
  const closed = close();
  await served;
  await until(() => signal!.aborted);
  stop();
  await closed;
  // Gives an error that must not come the time to come.
  await sleep(20);
  assertEquals(errors, []);
}

Deno.test("closing Deno KV ends serve, and the runs that send began", async () => {
  const kv = await openKv();
  await closeUnder(kv, () => kv.close());
});

Deno.test("so does closing PGlite", async () => {
  const db = await openPGlite();
  await closeUnder(await postgresStore(db), () => db.close());
});

Deno.test("so does ending a pool", { ignore: lacksPostgres }, async () => {
  await using server = await startPostgres();
  const pool = server.pool();
  await closeUnder(await postgresStore(pool), () => pool.end());
});
