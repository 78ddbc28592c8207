// The fixtures are format 2. They are never regenerated: every later release must read them.
import { assertEquals } from "@std/assert";
import { collection, createModule, each } from "@setpoint/core";
import { durableSystems, type KvKey, type KvStore } from "@setpoint/core/kv";
import {
  decodeKey,
  decodeValue,
  encodeKey,
  encodeValue,
} from "../../../adapters/postgres/encoding.ts";
import fixture from "../../fixtures/kv_v2.json" with { type: "json" };
import rows from "../../fixtures/postgres_v1.json" with { type: "json" };
import { flush } from "../../support/clock.ts";
import { LEASE, services } from "./support.ts";
import { refuse, world } from "./world.ts";

const module = createModule("jobs", {
  schema: { facts: { jobs: collection<string, boolean>() }, services },
  events: { add: (facts, { name }: { name: string }) => void facts.jobs.set(name, true) },
  constraints: {
    done: each((f) => f.jobs, (name) => ({
      when: (f) => f.jobs.get(name),
      require: { type: name },
      every: name === "TICK" ? 60_000 : undefined,
    })),
  },
  resolvers: {
    any: {
      requirement: () => true,
      cancel: "never",
      rateLimit: { runs: 100, perMs: 3_600_000 },
      retry: {
        attempts: 3,
        initialDelay: 50_000,
        maxDelay: 50_000,
        shouldRetry: (e) => e.message === "503",
      },
      resolve: ({ type }, c) => c.services.call(`${type}#${c.attempt}`, c.idempotencyKey),
    },
  },
});

function open({ kv, options }: ReturnType<ReturnType<typeof world>["process"]>) {
  return durableSystems(kv, { module, ...options, holdMs: 1000, maxCrashes: 3, tags: () => ["é"] });
}

async function dump(store: KvStore) {
  return await Array.fromAsync(
    store.list({ prefix: [] }),
    ({ key, value }) =>
      value instanceof Uint8Array
        ? { key, bytes: new TextDecoder().decode(value) }
        : { key, value },
  );
}

Deno.test("records are written in format 2", async () => {
  const { process, store, clock } = world();
  const answer = (what: string) =>
    what === "FAIL#1"
      ? Promise.reject(new RangeError("declined"))
      : what === "RETRY#1"
      ? refuse()
      : what === "CALL#1" && new Promise(() => {});
  const first = process(answer);
  await open(first).run(
    "waiting",
    ({ events }) => ["FAIL", "RETRY", "TICK"].forEach((name) => events.add({ name })),
  );
  open(first).run("crashed", (system) => system.run({ type: "CALL" }));
  await flush();
  first.kill();
  await clock.advance(LEASE);
  const second = process(answer);
  open(second).resume();
  await flush();
  second.kill();
  const sender = process();
  await open(sender).send("crashed", { type: "add", name: "SENT" }, { key: "k" });
  sender.kill();

  const withoutRandom = (records: unknown) =>
    JSON.stringify(records).replaceAll(/[\da-f]{32}|"(by|holder)":"[^"]+"/g, "$1");
  assertEquals(withoutRandom(await dump(store)), withoutRandom(fixture));
});

Deno.test("records of format 2 are read", async () => {
  const { process, store, clock, server, calls, codes } = world();
  const operation = store.atomic();
  for (const { key, value, bytes } of fixture) {
    operation.set(key, bytes ? new TextEncoder().encode(bytes) : value);
  }
  await operation.commit();
  await clock.advance(2 * LEASE);
  const jobs = open(process(() => {}));
  assertEquals((await jobs.list({ tag: "é" })).ids, ["crashed", "waiting"]);
  assertEquals((await jobs.list({ state: "failed" })).ids, ["waiting"]);

  await jobs.send("crashed", { type: "add", name: "AGAIN" }, { key: "k" });
  for (const ms of [0, 30_000, 10_000]) await clock.advance(ms).then(jobs.resume);
  await jobs.run("waiting", (system) => system.retry());
  assertEquals(calls(), [
    "CALL#1@20000",
    "SENT#1@20000",
    "RETRY#2@50000",
    "TICK#1@60000",
    "FAIL#1@60000",
  ]);
  const isStored = server.inputs.map(({ key }) => JSON.stringify(fixture).includes(key));
  assertEquals([isStored, codes()], [[true, false, true, false, true], []]);
});

Deno.test("keys and values are in Postgres as they were first stored", () => {
  const samples: [KvKey, unknown][] = [
    [["orders", "due", 1_005_000, "é\0"], true],
    [[-1.5, 7n, false, true, Uint8Array.of(0, 255)], Uint8Array.of(0, 1)],
    [["orders", "lease", "a"], { until: 0 }],
  ];
  const hex = samples.map(([key, value]) => [encodeKey(key).toHex(), encodeValue(value).toHex()]);
  assertEquals(hex, rows);
  const read = rows.map((
    [key, value],
  ) => [decodeKey(Uint8Array.fromHex(key)), decodeValue(Uint8Array.fromHex(value))]);
  assertEquals(read, samples);
});
