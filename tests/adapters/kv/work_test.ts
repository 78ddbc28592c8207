// What becomes of finished, parked and failing work from one load to the next.
import { assertEquals, assertNotEquals } from "@std/assert";
import { createModule, type ErrorBoundaryConfig, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import {
  assertFails,
  bodyIn,
  keysIn,
  openKv,
  prefix,
  processAt,
  services,
  until,
} from "./support.ts";

type Facts = { amount: number; busy: boolean; other: number };

/** A system with one requirement, wanted while there is an amount and nobody is busy with it. */
function setUp(kv: Deno.Kv, resolve: (facts: Facts) => unknown, boundary?: ErrorBoundaryConfig) {
  const keys: string[] = [];
  const codes: string[] = [];
  const module = createModule("job", {
    schema: {
      facts: {
        amount: t.number().default(1),
        busy: t.boolean().default(false),
        other: t.number().default(0),
      },
    },
    constraints: { sent: { when: (f) => !f.busy && f.amount > 0, require: { type: "SEND" } } },
    resolvers: {
      send: {
        requirement: "SEND",
        cancel: "withdrawn",
        resolve: (_, { facts, idempotencyKey }) => (keys.push(idempotencyKey), resolve(facts)),
      },
    },
  });
  const errorBoundary = { ...boundary, onError: ({ code }: { code: string }) => codes.push(code) };
  const options = { module, prefix, errorBoundary };
  return { keys, codes, options, jobs: durableSystems(kv, options) };
}

const fail = () => Promise.reject(new RangeError("declined"));

Deno.test("work that is done is not run again, until it is wanted anew", async () => {
  using kv = await openKv();
  const { jobs, keys } = setUp(kv, () => {});
  await jobs.run("a");
  await jobs.run("a", (system) => system.facts.amount++);
  await jobs.run("a", (system) => assertEquals(system.inspect().unmet[0].state, "done"));
  assertEquals(keys.length, 1);
  await jobs.run("a", (system) => system.facts.amount = 0);
  await jobs.run("a", (system) => system.facts.amount = 1);
  assertEquals(new Set(keys).size, 2);
});

Deno.test("a failure is reported once, stays parked, and retry() runs it with the same key", async () => {
  using kv = await openKv();
  const { jobs, keys, codes } = setUp(kv, fail);
  await jobs.run("a");
  await jobs.run("a", (system) => {
    system.facts.other++;
    assertEquals(`${system.status("SEND").lastError}`, "RangeError: declined");
  });
  assertEquals(await jobs.resume(), { resumed: [], failed: [] });
  assertEquals([keys.length, codes], [1, ["USER_CODE_FAILED"]]);
  await jobs.run("a", (system) => system.retry());
  assertEquals(keys, [keys[0], keys[0]]);
});

Deno.test("a changed input wakes parked work, with a new key only if the run had read it", async () => {
  using kv = await openKv();
  for (const reads of [true, false]) {
    const { jobs, keys } = setUp(kv, (facts) => (reads && facts.amount, fail()));
    await jobs.run(`${reads}`);
    await jobs.run(`${reads}`, (system) => system.facts.amount++);
    assertEquals([keys.length, keys[0] === keys[1]], [2, !reads]);
  }
});

Deno.test("a run that put its claim back stays parked", async () => {
  using kv = await openKv();
  const { jobs, keys } = setUp(kv, async (facts) => {
    facts.busy = true;
    await kv.get(["something slow"]);
    facts.busy = false;
  });
  await jobs.run("a");
  await jobs.run("a", (system) => assertEquals(system.inspect().unmet[0].state, "parked"));
  assertEquals(keys.length, 1);
  await jobs.run("a", (system) => system.facts.amount++);
  assertEquals(keys.length, 2);
});

Deno.test("a failure that made itself unwanted keeps its status, and runs when it is wanted again", async () => {
  using kv = await openKv();
  const { jobs, keys } = setUp(kv, (facts) => {
    facts.amount = 0;
    facts.amount = -1;
    return fail();
  });
  await jobs.run("a");
  await jobs.run("a", (system) => assertEquals(system.status("SEND").failed, 1));
  await jobs.run("a", (system) => system.facts.amount = 1);
  assertEquals(keys.length, 2);
});

Deno.test("a migration that changes an input wakes parked work, and another does not", async () => {
  using kv = await openKv();
  const { jobs, keys, options } = setUp(kv, fail);
  await jobs.run("a");
  for (const [version, change, runs] of [[1, { other: 1 }, 1], [2, { amount: 2 }, 2]] as const) {
    const migrate = (facts: object) => Object.assign(facts, change);
    await durableSystems(kv, { ...options, version, migrate }).run("a");
    assertEquals(keys.length, runs);
  }
});

Deno.test('"throw" rejects the call after the commit, and "disable" lasts', async () => {
  using kv = await openKv();
  const throwing = setUp(kv, fail, { onResolverError: "throw" });
  await assertFails(() => throwing.jobs.run("a", (s) => s.facts.other++), "USER_CODE_FAILED");
  assertEquals([(await throwing.jobs.run("a")).facts.other, throwing.keys.length], [1, 1]);

  const { jobs, keys } = setUp(kv, fail, { onResolverError: "disable" });
  await jobs.run("b");
  await jobs.run("b", (system) => system.facts.amount++);
  assertEquals(keys.length, 1);
  await jobs.run("b", (system) => system.constraints.enable("sent"));
  assertEquals(keys.length, 2);
});

Deno.test("a loop of requirements is stopped, though each round waits for a commit", async () => {
  const module = createModule("flip", {
    schema: { facts: { on: t.boolean().default(false), flips: t.number().default(0) } },
    constraints: { flip: { when: () => true, require: (f) => ({ type: "FLIP", from: f.on }) } },
    resolvers: {
      flip: {
        requirement: "FLIP",
        resolve(_, { facts }) {
          facts.on = !facts.on;
          facts.flips++;
        },
      },
    },
  });
  using kv = await openKv();
  const { options, errors } = await processAt();
  const flips = durableSystems(kv, { module, ...options });
  assertEquals((await flips.run("a")).facts.flips, 200);
  assertEquals((await flips.run("a")).facts.flips, 200);
  assertEquals(errors.map(({ code }) => code), ["RUNAWAY_LOOP"]);
});

Deno.test("a result that cannot be stored parks its work, and the id stays usable", async () => {
  let runs = 0;
  const module = createModule("bad", {
    schema: { facts: { value: t.unknown(), n: t.number().default(0) } },
    constraints: { got: { when: (f) => !f.value, require: { type: "GET" } } },
    resolvers: { get: { requirement: "GET", resolve: (_, c) => c.facts.value = [++runs, fail] } },
  });
  using kv = await openKv();
  const systems = durableSystems(kv, { module, prefix });
  await assertFails(() => systems.run("a"), "NOT_SERIALIZABLE", "facts.value.1");
  await systems.resume();
  const { facts } = await systems.run("a", (s) => s.facts.n = s.status("GET").failed);
  assertEquals([facts.n, facts.value, runs], [1, undefined, 1]);
  assertEquals(await keysIn(kv), ["failed/a", "state/a"]);
});

Deno.test("debounced work is committed at once, and run after its wait", async () => {
  const module = createModule("slow", {
    schema: { facts: {}, services },
    constraints: { saved: { when: () => true, require: { type: "SAVE" }, debounce: 700 } },
    resolvers: {
      save: { requirement: "SAVE", resolve: (_, c) => c.services.call("save", c.idempotencyKey) },
    },
  });
  using kv = await openKv();
  const first = await processAt();
  const systems = durableSystems(kv, { module, ...first.options });
  systems.run("a");
  await until(() => systems.read("a"));
  const [{ key }] = (await bodyIn(kv, "a")).work;
  assertEquals(first.server.calls, []);

  const second = await processAt(1);
  const resuming = durableSystems(kv, { module, ...second.options }).resume();
  await second.pass(700);
  await (await second.asked()).reply();
  assertEquals([(await resuming).resumed, second.server.inputs[0].key], [["a"], key]);
});

Deno.test("an async condition keeps its work done, and a requeue has a new key", async () => {
  using kv = await openKv();
  const keys: string[] = [];
  const module = createModule("twice", {
    schema: { facts: {}, services },
    constraints: { go: { when: () => kv.get(["slow"]), require: { type: "GO" } } },
    resolvers: {
      go: { requirement: "GO", resolve: (_, c) => keys.push(c.idempotencyKey) < 2 && c.requeue() },
    },
  });
  const systems = durableSystems(kv, { module, ...(await processAt()).options });
  await systems.run("a");
  await systems.run("a");
  assertEquals(keys.length, 2);
  assertNotEquals(keys[0], keys[1]);
});
