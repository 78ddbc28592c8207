// Every commit of a call, with every fault, on Deno KV and a PostgreSQL server.
import { assert, assertEquals } from "@std/assert";
import { durableSystems, type KvStore, publishSnapshot, readSnapshot } from "@setpoint/core/kv";
import { type Fault, FAULTS, through } from "./faults.ts";
import { onEveryStore } from "./stores.ts";
import { assertFails, box, desk, LEASE, order, processAt, until } from "./support.ts";

let cases = 0;

/** A process whose commit with the number `at`, from 1, meets `fault`. */
async function setUp(store: KvStore, fault: Fault, at: number) {
  const { options, clock, errors } = await processAt();
  const prefix = ["faults", ++cases];
  const late: (() => Promise<unknown>)[] = [];
  const calls: string[] = [];
  let commits = 0;
  let hangs = 0;
  let wasHit = false;
  const faulty = through(store, (apply) => {
    if (++commits !== at) return apply();
    wasHit = true;
    if (fault.includes("never")) hangs++;
    return FAULTS[fault](apply, () => late.push(apply));
  });
  const call = (what: string, key: string) => Promise.resolve(void calls.push(`${what} ${key}`));
  return {
    faulty,
    calls,
    errors,
    options: { ...options, prefix, services: { call } },
    wasHit: () => wasHit,
    /** Has no later commit meet the fault. */
    mend: () => commits = Infinity,
    applyLate: () => Promise.all(late.splice(0).map((apply) => apply())),
    keys: async () =>
      (await Array.fromAsync(store.list({ prefix }), ({ key }) => key[2])).filter((name) =>
        name !== "sent"
      ),
    /** Gives the code that a call fails with, if it does. Time passes only for a hang or a pause. */
    async outcome(call: Promise<unknown>): Promise<string | undefined> {
      let isOver = false;
      const code = call.then(() => undefined, (error) => error.code).finally(() => isOver = true);
      await until(async () => {
        if (hangs > 0) await clock.advance(hangs-- * LEASE / 2);
        else if (clock.waits[0] <= 500 && !isOver) await clock.advance(clock.waits[0] / 10 + 1);
        return isOver;
      });
      return code;
    },
  };
}

/** Calls `test` for each fault at each commit, until a call is over before that commit. */
function everyCommit(
  least: number,
  test: (store: KvStore, process: Awaited<ReturnType<typeof setUp>>, fault: Fault) => Promise<void>,
) {
  return async (store: KvStore) => {
    for (const fault of Object.keys(FAULTS) as Fault[]) {
      for (let at = 1;; at++) {
        const process = await setUp(store, fault, at);
        await test(store, process, fault).catch((cause) => {
          throw new Error(`With commit ${at} ${fault}`, { cause });
        });
        if (process.wasHit()) continue;
        assert(at > least, `There were only ${at - 1} commits`);
        break;
      }
    }
  };
}

/** Only a commit that the database refused, and did not apply, may fail a call. */
const mayFail = (fault: Fault) => fault === "not applied" || fault === "failed, and applied late";

onEveryStore({
  "a run is stored once or fails, and no late copy undoes a later one": everyCommit(
    4,
    async (store, { faulty, options, outcome, applyLate, mend, calls, keys }, fault) => {
      const orders = durableSystems(faulty, { module: order, ...options });
      const other = durableSystems(store, { module: order, ...options, waitMs: 0 });
      const code = await outcome(orders.run("a", (system) => system.events.pay()));
      assert(code === undefined || code === "KV_FAILED" && mayFail(fault), code);
      if (!code) assertEquals([(await other.read("a"))!.facts.status, calls.length], ["paid", 2]);

      mend();
      // The id is free at once, for this process and for another.
      await other.run("a", ({ facts }) => facts.note = "later");
      await applyLate();
      const { facts } = await orders.run("a");
      assertEquals([facts.note, await keys()], ["later", ["state"]]);
      assertEquals(new Set(calls).size, facts.status === "paid" ? 2 : 0);
    },
  ),

  "a run that fails has stored nothing, and one that resolves has stored all": everyCommit(
    3,
    async (store, { faulty, options, outcome, applyLate, keys }) => {
      const boxes = durableSystems(faulty, { module: box, ...options });
      const value = "x".repeat(700_000);
      const code = await outcome(boxes.run("a", ({ facts }) => facts.value = value));
      await applyLate();
      const state = await durableSystems(store, { module: box, ...options }).read("a");
      assert(state?.facts.value === (code ? undefined : value));
      await outcome(boxes.delete("a").catch(() => boxes.delete("a")));
      assertEquals(await keys(), []);
    },
  ),

  "an event is applied once": everyCommit(
    3,
    async (store, { faulty, options, outcome, applyLate, keys }) => {
      const desks = durableSystems(faulty, { module: desk, ...options });
      const rest = () => outcome(until(async () => `${await keys()}` === "state"));
      assertEquals(await outcome(desks.send("a", { type: "note", text: "one" })), undefined);
      await rest();
      await applyLate();
      const { facts } = await durableSystems(store, { module: desk, ...options }).run("a");
      assertEquals([facts.notes, await keys()], [["one"], ["state"]]);
    },
  ),

  async "a lost answer is recognised though others have held the id since"(store) {
    const { options } = await processAt();
    const other = durableSystems(store, { module: box, ...options });
    let commits = 0;
    const overtaken = through(store, async (apply) => {
      if (++commits !== 2) return apply();
      await apply();
      for (let n = 0; n < 20; n++) await other.run("a", (system) => system.events.add());
      return apply();
    });
    await durableSystems(overtaken, { module: box, ...options }).run("a", (s) => s.events.add());
    assertEquals((await other.read("a"))!.facts.count, 21);
  },

  async "a late copy of the taking of a lease does not keep its own process waiting"(store) {
    const { faulty, options, applyLate, keys } = await setUp(
      store,
      "sent again, and the first copy applied late",
      1,
    );
    const boxes = durableSystems(faulty, { module: box, ...options, waitMs: 0 });
    await boxes.delete("a");
    await applyLate();
    assertEquals(await keys(), ["lease"]);
    assertEquals((await boxes.run("a", (system) => system.events.add())).facts.count, 1);
  },

  async "a late copy of a published snapshot does not replace a later one"(store) {
    const fault = "sent again, and the first copy applied late";
    const { faulty, applyLate } = await setUp(store, fault, 1);
    const snapshotOf = (plan: string) => ({ data: { plan }, version: "1", createdAt: 0 });
    for (const plan of ["pro", "none"]) await publishSnapshot(faulty, ["plan"], snapshotOf(plan));
    await applyLate();
    assertEquals(await readSnapshot(store, ["plan"]), snapshotOf("none"));
  },

  async "a database that falls silent is given up within two leases, and the id is not blocked"(
    store,
  ) {
    for (let at = 1; at <= 5; at++) {
      const { options: shared, clock } = await processAt();
      const services = { call: () => Promise.resolve() };
      const options = { ...shared, prefix: ["silent", at], services };
      let calls = 0;
      const pass = () => ++calls >= at && new Promise(() => {});
      const silent = through(store, async (apply) => (await pass(), apply()), pass);
      const orders = durableSystems(silent, { module: order, ...options });
      const failing = assertFails(
        () => orders.run("a", (s) => s.events.pay()),
        "KV_FAILED",
        "timed out",
      );
      await until(() => calls >= at);
      await clock.advance(2 * LEASE);
      await failing;
      calls = -Infinity;
      assertEquals((await orders.run("a")).facts.status, at <= 3 ? "open" : "paid");
    }
  },

  async "a lease from a clock that is ahead passes a lease after it was first seen"(store) {
    const ahead = await processAt(100);
    durableSystems(store, { module: order, ...ahead.options }).run("a", (s) => s.events.pay());
    await ahead.asked();
    const { options, clock } = await processAt();
    const orders = durableSystems(store, { module: order, ...options, waitMs: 0 });
    for (const ms of [LEASE - 1, 1]) {
      await assertFails(() => orders.delete("a"), "KV_BUSY");
      await clock.advance(ms);
    }
    await orders.delete("a");
  },
}, { withPGlite: false });
