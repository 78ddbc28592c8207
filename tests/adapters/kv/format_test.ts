// The fixture is format 1 as released. It is never regenerated: every later release must read it.
import { assertEquals } from "@std/assert";
import { createModule, hasPassed, t, verifySnapshotSignature } from "@setpoint/core";
import { durableSystems, readSnapshot } from "@setpoint/core/kv";
import fixture from "../../fixtures/kv_v1.json" with { type: "json" };
import { keysIn, openKv, processAt, services, until } from "./support.ts";

const wanted = (type: string) => ({
  when: (facts: { jobs: Set<string> }) => facts.jobs.has(type),
  require: { type },
});

const module = createModule("jobs", {
  schema: {
    facts: { jobs: t.object<Set<string>>().default(() => new Set()), at: t.date().optional() },
    services,
  },
  constraints: {
    ...Object.fromEntries(["DONE", "FAIL", "WAIT", "PAY", "OFF"].map((n) => [n, wanted(n)])),
    many: { when: (f) => f.jobs.has("MANY"), require: [1, 2].map((n) => ({ type: "MANY", n })) },
    late: { when: (f) => f.at && hasPassed(+f.at), require: { type: "LATE" } },
  },
  resolvers: {
    pay: {
      requirement: "PAY",
      cancel: "never",
      resolve: (_, c) => c.services.call("PAY", c.idempotencyKey),
    },
    many: {
      requirement: "MANY",
      batch: { maxSize: 2 },
      resolveBatch: (_, c) => c.services.call("MANY", c.idempotencyKey),
    },
    other: {
      requirement: () => true,
      resolve: ({ type }, c) => c.services.call(type, c.idempotencyKey),
    },
  },
});

Deno.test("records of format 1 are read", async () => {
  using kv = await openKv();
  for (const { key, value, bytes } of fixture) {
    await kv.set(key, bytes ? new TextEncoder().encode(bytes) : value);
  }
  const calls: string[] = [];
  const call = (what: string, key: string) => Promise.resolve(void calls.push(`${what} ${key}`));
  const { options, errors } = await processAt(1);
  const jobs = durableSystems(kv, { module, ...options, version: 2, services: { call } });

  assertEquals((await jobs.read("split"))!.facts.jobs, new Set(["é"]));
  assertEquals((await jobs.resume()).resumed.sort(), ["crashed", "timed"]);
  await jobs.run("crashed", (system) => {
    assertEquals(system.status("FAIL").lastError!.message, "declined");
    system.retry();
  });
  const keyOf = (digit: number) => `${digit}`.repeat(32);
  assertEquals(
    calls.filter((call) => !call.startsWith("LATE")).sort(),
    [`FAIL ${keyOf(1)}`, `MANY ${keyOf(6)}`, `PAY ${keyOf(3)}`, `WAIT ${keyOf(5)}`],
  );
  assertEquals([calls.length, errors], [5, []]);
  assertEquals((await keysIn(kv)).filter((key) => /^(due|lease)/.test(key)), []);
  assertEquals(await verifySnapshotSignature(await readSnapshot(kv, ["plan"]), "secret"), true);
});

Deno.test("facts and work are written as format 1 has them", async () => {
  using kv = await openKv();
  const { options, asked } = await processAt();
  const jobs = durableSystems(kv, { module, ...options, version: 2 });
  await jobs.run("timed", ({ facts }) => facts.at = new Date(1_005_000));
  jobs.run("crashed", ({ facts, constraints }) => {
    facts.jobs = new Set(["DONE", "FAIL", "WAIT", "PAY", "OFF", "MANY"]);
    constraints.disable("OFF");
  });
  await (await asked(4), await asked(0)).reply();
  await (await asked(1)).fail(new RangeError("declined"));
  const entries = () =>
    Array.fromAsync(kv.list({ prefix: [] }), ({ key, value }) => ({ key, value }));
  await until(async () => JSON.stringify(await entries()).includes("declined"));

  const textsIn = (records: { key: unknown; value?: unknown }[]) =>
    records.flatMap(({ value }) => Object(value).text?.replaceAll(/[\da-f]{32}/g, "key") ?? []);
  assertEquals(textsIn(await entries()), textsIn(fixture));
});
