// The fixture is format 3. It is never regenerated: every later release must read it.
import { assertEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { durableSystems, type KvStore } from "@setpoint/core/kv";
import fixture from "../../fixtures/kv_v3.json" with { type: "json" };
import { flush } from "../../support/clock.ts";
import { desk, LEASE } from "./support.ts";
import { world } from "./world.ts";

const LARGE = Array.from({ length: 7000 }, (_, n) => n).join();
const note = (text: string) => ({ type: "note", text }) as const;

function open({ kv, options }: ReturnType<ReturnType<typeof world>["process"]>, store: KvStore) {
  const setInTransaction: KvStore["setInTransaction"] = async (_client, key, value) => {
    const operation = store.atomic();
    operation.set(key, value);
    await operation.commit();
  };
  const limits = { work: { concurrency: 1, rateLimit: { runs: 2, perMs: 60_000 } } };
  return durableSystems({ ...kv, setInTransaction }, {
    module: desk,
    ...options,
    holdMs: 0,
    sendOnly: true,
    limits,
  });
}

/** Blanks idempotency keys, and the names that this test's stub of randomness makes. */
function withoutRandom(records: object[]): string[] {
  return records.map((each) => JSON.stringify(each).replace(/[\da-f]{32}|AAAA[\w+/]{4}/g, ""))
    .sort();
}

Deno.test("records are written in format 3", async () => {
  const { process, store, start } = world();
  const fill = crypto.getRandomValues.bind(crypto);
  using _ = stub(crypto, "getRandomValues", (array) => {
    fill(array);
    if (array instanceof Uint8Array) array.fill(0, 0, 3);
    return array;
  });
  const first = process();
  const desks = open(first, store);
  await desks.run("large", ({ facts }) => facts.value = LARGE);
  await desks.send("large", note("é"));
  await desks.send("large", note("throw"));
  await desks.run("large");
  await desks.send("large", note("timed"), { at: start + 50_000, key: "k" });
  await desks.send("large", note("staged"), { client: {} });
  desks.run("running", (system) => system.events.start({}));
  await flush();
  await desks.run("waiting", (system) => system.events.start({}));
  first.kill();

  const records = await Array.fromAsync(
    store.list({ prefix: [] }),
    ({ key, value }) =>
      value instanceof Uint8Array
        ? { key, bytes: new TextDecoder().decode(value) }
        : { key, value },
  );
  const written = records.filter(({ key }) => key[1] !== "sent");
  assertEquals(withoutRandom(written), withoutRandom(fixture));
});

Deno.test("records of format 3 are read", async () => {
  const { process, store, clock, server, calls, start } = world();
  const operation = store.atomic();
  for (const { key, value, bytes } of fixture) {
    operation.set(key, bytes ? new TextEncoder().encode(bytes) : value);
  }
  await operation.commit();
  const desks = open(process(() => {}), store);
  assertEquals((await desks.read("large"))!.facts, {
    notes: ["é"],
    job: "none",
    at: 0,
    value: LARGE,
  });
  assertEquals((await desks.dropped("large")).map(({ event, at }) => [event, at]), [[
    note("throw"),
    start,
  ]]);

  for (const ms of [LEASE, 40_000, 10_000]) await clock.advance(ms).then(desks.resume);
  assertEquals((await desks.read("large"))!.facts.notes, ["é", "staged", "timed"]);
  // The dead process's attempt still counts towards the rateLimit.
  assertEquals(calls(), [`work@${LEASE}`, "work@60000"]);
  assertEquals(server.inputs.map(({ key }) => JSON.stringify(fixture).includes(key)), [true, true]);
});
