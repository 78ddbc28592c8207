// What has to be the same on every driver of Postgres. It also runs in Bun.
import { assertEquals } from "@std/assert";
import { durableSystems, postgresStore } from "@setpoint/core/postgres";
import { storeSuite } from "./store_suite.ts";
import {
  assertFails,
  desk,
  keysOf,
  LEASE,
  prefix,
  processAt,
  realProcess,
  until,
} from "./support.ts";
import { startProxy } from "./tcp_proxy.ts";

/** One pool of some driver. */
export interface Pool extends AsyncDisposable {
  db: Parameters<typeof postgresStore>[0];
  query(text: string): PromiseLike<unknown>;
  /** Rolls back if `body` rejects. */
  transaction(body: (client: object) => Promise<unknown>): PromiseLike<unknown>;
}

export interface Setting {
  open(port: number, max: number): Pool;
  port: number;
  table: string;
  listen?: boolean;
}

/** For postgres.js and Bun. */
// deno-lint-ignore no-explicit-any
export function sqlPool(sql: any): Pool {
  return {
    db: sql,
    query: (text) => sql.unsafe(text),
    transaction: (body) => sql.begin(body),
    [Symbol.asyncDispose]: () => sql.end({ timeout: 1 }),
  };
}

const note = (text: string) => ({ type: "note", text }) as const;
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

async function desksOn({ db }: Pool, { table, listen }: Setting, more = {}) {
  const process = await realProcess();
  const store = await postgresStore(db, { table, listen });
  const desks = durableSystems(store, { module: desk, ...process.options, ...more });
  const atRest = () =>
    until(async () => (await keysOf(store)).every((key) => key.startsWith("state/")));
  return { ...process, store, desks, atRest };
}

type Test = (setting: Setting) => Promise<void>;

const onStore = Object.entries(storeSuite).map(([name, test]): [string, Test] => [
  name,
  async ({ open, port, table, listen }) => {
    await using pool = open(port, 5);
    await test(await postgresStore(pool.db, { table, listen }));
  },
]);

export const driverSuite: Record<string, Test> = {
  ...Object.fromEntries(onStore),

  async "an event in a transaction starts nothing before the commit, or after a rollback"(setting) {
    await using pool = setting.open(setting.port, 3);
    const { desks, server, asked, errors, atRest } = await desksOn(pool, setting);
    const rolledBack = await pool.transaction(async (client) => {
      await desks.send("gone", { type: "start" }, { client });
      throw "rolled back";
    }).then(() => {}, (reason) => reason);
    await pool.transaction(async (client) => {
      await desks.send("a", note("1"), { client });
      await desks.send("a", note("2"), { client, key: "k" });
      await desks.send("a", note("again"), { client, key: "k" });
      await desks.send("a", { type: "start" }, { client });
      // The transaction locks nothing of the id's.
      await desks.send("a", note("0"));
      assertEquals([(await desks.run("a")).facts.notes, server.calls], [["0"], []]);
    });
    await (await asked()).reply();
    await atRest();
    assertEquals([rolledBack, await desks.read("gone"), errors], ["rolled back", null, []]);
    assertEquals([(await desks.read("a"))!.facts.notes, server.calls.length], [["0", "1", "2"], 1]);
  },

  async "a committed event comes before later ones, though its sender does no more"(setting) {
    await using pool = setting.open(setting.port, 1);
    const { desks, store } = await desksOn(pool, setting, { sendOnly: true });
    const at = Date.now() + 3_600_000;
    await pool.transaction(async (client) => {
      for (const id of ["sent", "run", "resumed", "deleted"]) {
        await desks.send(id, note("1"), { client });
      }
      await desks.send("timed", note("1"), { client, at });
    });
    await desks.send("sent", note("2"));
    await desks.delete("deleted");
    assertEquals((await desks.run("run")).facts.notes, ["1"]);
    const { resumed, nextDueAt } = await desks.resume();
    assertEquals([resumed.sort(), nextDueAt], [["resumed", "sent"], at]);
    assertEquals((await desks.read("sent"))!.facts.notes, ["1", "2"]);
    assertEquals((await keysOf(store)).filter((key) => /staged|deleted/.test(key)), []);
  },

  async "a transaction is refused as the database, and a pool as the client"(setting) {
    await using pool = setting.open(setting.port, 2);
    const { desks, store } = await desksOn(pool, setting);
    await pool.transaction((client) =>
      assertFails(() => postgresStore(client as never), "INVALID_OPTION", "{ client }")
    );
    for (const client of [pool.db, {}, null, "db"] as object[]) {
      await assertFails(() => desks.send("a", note(""), { client }), "INVALID_OPTION", '"client"');
    }
    assertEquals(await keysOf(store), []);
  },

  async "a holder in another process hears of an event"(setting) {
    await using here = setting.open(setting.port, 2), there = setting.open(setting.port, 2);
    const holder = await desksOn(there, setting);
    const sender = await desksOn(here, setting, { sendOnly: true });
    const running = holder.desks.run("a", (system) => system.events.start({}));
    await holder.asked();
    await pause(600);
    await sender.desks.send("a", { type: "cancel" });
    assertEquals([(await running).facts.job, holder.errors], ["cancelled", []]);
  },
};

/** A pooler's own connections are not the store's to manage, so these are not run behind one. */
export const directSuite: Record<string, Test> = {
  async "the app's statements fill the pool for longer than a lease, and cost no lease"(setting) {
    await using pool = setting.open(setting.port, 3);
    await using outside = setting.open(setting.port, 1);
    const observer = await postgresStore(outside.db, { table: setting.table });
    // The app's statements wait for this lock, and so keep their connections.
    const lock = `hashtext('${setting.table}')`;
    await outside.query(`SELECT pg_advisory_lock(${lock})`);
    let starts = 0;
    const call = async () => {
      starts++;
      await pool.query(`SELECT pg_advisory_xact_lock_shared(${lock})`);
    };
    const { clock } = await processAt();
    const { desks, errors } = await desksOn(pool, setting, { services: { call }, clock });
    const ids = Array.from({ length: 16 }, (_, n) => `${n}`);
    const runs = ids.map((id) => desks.run(id, (system) => system.events.start({})));
    const renewedLeases = async () => {
      const leases = await Array.fromAsync(observer.list({ prefix: [...prefix, "lease"] }));
      return leases.filter(({ value }) => Object(value).until > clock.now() + 0.9 * LEASE);
    };
    try {
      await until(() => starts === ids.length);
      for (let renewal = 0; renewal < 5; renewal++) {
        await clock.advance(Math.ceil(LEASE / 3));
        await until(async () => (await renewedLeases()).length === ids.length);
      }
    } finally {
      await outside.query(`SELECT pg_advisory_unlock(${lock})`);
    }
    await Promise.all(runs);
    assertEquals([starts, errors], [16, []]);
  },

  async "a holder whose connections are cut carries on, and hears of an event"(setting) {
    await using proxy = await startProxy(setting.port);
    await using here = setting.open(setting.port, 2), there = setting.open(proxy.port, 3);
    const holder = await desksOn(there, setting);
    const sender = await desksOn(here, setting, { sendOnly: true });
    const running = holder.desks.run("a", (system) => system.events.start({}));
    await holder.asked();
    await pause(400);
    proxy.cut();
    await pause(100);
    await sender.desks.send("a", { type: "cancel" });
    assertEquals([(await running).facts.job, holder.server.calls.length], ["cancelled", 1]);
  },

  async "a pool whose connections have all gone silent recovers"(setting) {
    await using proxy = await startProxy(setting.port);
    await using pool = setting.open(proxy.port, 3);
    const { desks } = await desksOn(pool, setting, { leaseMs: 600, sendOnly: true });
    await Promise.all([1, 2, 3].map(() => pool.query("SELECT pg_sleep(0.1)")));
    proxy.silence();
    await until(() => desks.send("a", note("after"), { key: "k" }).then(() => true, () => false));
    await until(() => desks.run("a").catch(() => false));
    // Under so short a lease, a read on a busy machine can time out too.
    let notes: string[] | undefined;
    await until(() => desks.read("a").then((state) => notes = state!.facts.notes, () => false));
    assertEquals(notes, ["after"]);
    proxy.cut();
  },
};
