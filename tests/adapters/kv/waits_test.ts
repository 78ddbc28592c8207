// Waits that outlast a visit, and who is kept waiting by them.
import { assert, assertEquals } from "@std/assert";
import { createModule, hasPassed, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { flush } from "../../support/clock.ts";
import { callsAnswered, LEASE, services, serving } from "./support.ts";
import { peek, refuse, world } from "./world.ts";

const HOUR = 3_600_000;

/** Makes one call while `on`, and from the time `at`. Each call says which attempt it is. */
function job(resolver: object = {}, constraint: object = {}) {
  return createModule("job", {
    schema: {
      facts: {
        on: t.boolean().default(false),
        at: t.number().default(0),
        n: t.number().default(0),
      },
      services,
    },
    events: {
      on: (f) => void (f.on = true),
      off: (f) => void (f.on = false),
      add: (f) => void f.n++,
    },
    constraints: {
      done: { when: (f) => f.on && hasPassed(f.at), require: { type: "GO" }, ...constraint },
    },
    resolvers: {
      go: {
        requirement: "GO",
        resolve: (_, c) => c.services.call(`${c.attempt}`, c.idempotencyKey, c.signal),
        ...resolver,
      },
    },
  });
}

const hourly = { retry: { attempts: 3, initialDelay: HOUR, maxDelay: HOUR } };

Deno.test("a long retry delay is stored with its attempts, and any process carries on", async () => {
  const { process, clock, calls, keys, keyCount, codes, start } = world();
  const open = () => {
    const { kv, options } = process(refuse);
    return durableSystems(kv, { module: job(hourly), ...options, holdMs: 1000 });
  };
  await open().run("a", (system) => system.events.on());
  await callsAnswered(clock);
  assertEquals([await keys(), clock.waits], [[`due/${start + HOUR}/a`, "state/a"], []]);
  await clock.advance(HOUR - 5000);
  await open().run("a", (system) => assertEquals(system.inspect().inflight.length, 1));
  assertEquals(await open().resume(), { resumed: [], failed: [], nextDueAt: start + HOUR });
  await clock.advance(5000);
  assertEquals((await open().resume()).nextDueAt, start + 2 * HOUR);
  await clock.advance(HOUR);
  assertEquals(await open().resume(), { resumed: ["a"], failed: [] });
  assertEquals([calls(), keyCount()], [["1@0", `2@${HOUR}`, `3@${2 * HOUR}`], 1]);
  assertEquals([await keys(), codes()], [["failed/a", "state/a"], ["USER_CODE_FAILED"]]);
});

Deno.test("send and serve sit out a delay of a second, and store a longer one", async () => {
  const { process, clock, calls, keys, start } = world();
  const { kv, options } = process(refuse);
  const retry = { attempts: 3, delay: (_: Error, attempt: number) => 999 + attempt };
  const jobs = durableSystems(kv, { module: job({ retry }), ...options });
  await jobs.send("a", { type: "on" });
  await clock.advance(999);
  assert((await keys()).includes("lease/a"));
  await clock.advance(1);
  await callsAnswered(clock);
  assertEquals([await keys(), clock.waits], [[`due/${start + 2001}/a`, "state/a"], []]);
  await using _ = serving(jobs);
  await clock.advance(5000);
  assertEquals(calls(), ["1@0", "2@1000", "3@2001"]);
});

Deno.test("a stored retry is cancelled by an event, unless its run must never be", async () => {
  for (const [cancel, count] of [["withdrawn", 1], ["never", 2]] as const) {
    const { process, clock, calls, keyCount } = world();
    const { kv, options } = process(refuse);
    const jobs = durableSystems(kv, { module: job({ ...hourly, cancel }), ...options, holdMs: 0 });
    await jobs.run("a", (system) => system.events.on());
    await jobs.send("a", { type: "off" });
    await clock.advance(HOUR);
    await jobs.resume();
    assertEquals([calls().length, keyCount()], [count, 1]);
  }
});

Deno.test("a claim that a waiting run has left is neither stored nor given to the caller", async () => {
  const { process, clock, calls, keys, start } = world();
  const { kv, options } = process(refuse);
  const module = job({
    ...hourly,
    resolve(
      _: unknown,
      c: { facts: { on: boolean }; attempt: number; services: typeof options.services },
    ) {
      c.facts.on = false;
      return c.services.call(`${c.attempt}`, "");
    },
  });
  const jobs = durableSystems(kv, { module, ...options, holdMs: 0 });
  assertEquals((await jobs.run("a", (system) => system.events.on())).facts.on, true);
  assertEquals(await keys(), [`due/${start + HOUR}/a`, "state/a"]);
  await clock.advance(HOUR);
  await jobs.resume();
  assertEquals(calls(), ["1@0", `2@${HOUR}`]);
});

Deno.test("a batch waits as one, and keeps its key", async () => {
  const { process, clock, calls, keyCount } = world();
  const { kv, options } = process(refuse);
  const module = job({
    ...hourly,
    batch: { maxSize: 2 },
    resolveBatch: (all: unknown[], c: { attempt: number; idempotencyKey: string }) =>
      options.services.call(`${c.attempt}x${all.length}`, c.idempotencyKey),
  }, { require: [{ type: "GO", n: 1 }, { type: "GO", n: 2 }] });
  const jobs = durableSystems(kv, { module, ...options, holdMs: 0 });
  await jobs.run("a", (system) => system.events.on());
  await jobs.run("a", (system) => system.events.add());
  await clock.advance(HOUR);
  await jobs.resume();
  assertEquals([calls(), keyCount()], [["1x2@0", `2x2@${HOUR}`], 1]);
});

Deno.test("a long debounce ends on time, however often the id is visited", async () => {
  const { process, clock, calls } = world();
  const { kv, options } = process(() => {});
  const jobs = durableSystems(kv, { module: job({}, { debounce: 5000 }), ...options });
  await using _ = serving(jobs);
  await jobs.send("a", { type: "on" });
  for (let n = 0; n < 9; n++) {
    await clock.advance(700);
    await jobs.send("a", { type: "add" });
  }
  await flush();
  assertEquals(calls(), ["1@5000"]);
});

Deno.test('"retry-later" keeps its delay and its count across visits', async () => {
  const { process, clock, calls, keys } = world();
  const { kv, options } = process(refuse);
  const errorBoundary = {
    ...options.errorBoundary,
    onResolverError: "retry-later" as const,
    retryLater: { delayMs: 5000, maxRetries: 2 },
  };
  const jobs = durableSystems(kv, { module: job(), ...options, errorBoundary });
  await using _ = serving(jobs);
  await jobs.send("a", { type: "on" });
  await clock.advance(30_000);
  assertEquals([calls(), await keys()], [["1@0", "1@5000", "1@10000"], ["failed/a", "state/a"]]);
});

for (const every of [300, 5000]) {
  Deno.test(`every: ${every} keeps its time, after failures too, and does not keep run waiting`, async () => {
    const { process, clock, server, keys, keyCount } = world();
    const { kv, options } = process(() => server.calls.length === 2 && refuse());
    const jobs = durableSystems(kv, { module: job({}, { every }), ...options });
    await jobs.run("a", (system) => system.events.on());
    await using _ = serving(jobs);
    await clock.advance(3.5 * every);
    await jobs.send("a", { type: "add" });
    await clock.advance(every);
    assertEquals(server.inputs.map(({ at }) => at / every), [0, 1, 2, 3, 4]);
    // Only the run after the failure is the same request as the one before.
    assertEquals(keyCount(), 4);
    await jobs.run("a", (system) => system.events.off());
    await clock.advance(LEASE);
    assertEquals([server.calls.length, await keys()], [5, ["state/a"]]);
  });
}

Deno.test("a time that comes while no process has the id wakes failed work", async () => {
  const { process, clock, calls } = world();
  const { kv, options } = process(refuse);
  type Facts = { on: boolean; at: number };
  const stamping = job({
    resolve: (_: unknown, { facts }: { facts: Facts }) =>
      options.services.call("stamp", "").finally(() => facts.at = clock.now() + 5000),
  });
  const reading = job({}, { when: (f: Facts) => f.on && (hasPassed(1_007_000) || true) });
  const [one, two] = [stamping, reading]
    .map((module, n) => durableSystems(kv, { module, ...options, prefix: [n] }));
  for (const jobs of [one, two]) await jobs.run("a", (system) => system.events.on());
  await using _one = serving(one), _two = serving(two);
  await clock.advance(11_000);
  assertEquals(calls(), ["stamp@0", "1@0", "stamp@5000", "1@7000", "stamp@10000"]);
});

Deno.test("old work that waits holds up no callback, no delete and no other id", async () => {
  const { process, clock, calls, keys } = world();
  const [one, two] = [1, 2].map(() => {
    const { kv, options } = process(() => calls().length <= 20 && refuse());
    return durableSystems(kv, { module: job(hourly), ...options });
  });
  for (let n = 0; n <= 20; n++) {
    await one.run(
      `${n}`,
      ({ facts }) => Object.assign(facts, { on: true, at: clock.now() + 1 + n }),
    );
  }
  await clock.advance(21);
  const resuming = one.resume();
  assertEquals([await peek(resuming), calls().length], ["pending", 21]);

  for (let n = 0; n < 20; n++) {
    const jobs = n % 2 ? one : two;
    const call = n % 4 < 2 ? jobs.delete(`${n}`) : jobs.run(`${n}`, (s) => s.events.off());
    assert(await peek<unknown>(call) !== "pending");
  }
  await clock.advance(1000);
  assertEquals((await resuming).failed, []);
  await callsAnswered(clock);
  assertEquals([(await keys()).filter((key) => !key.startsWith("state/")), clock.waits], [[], []]);
});

Deno.test("a run that gives way while it waits still resolves with the finished work", async () => {
  const { process, clock, calls, codes } = world();
  const [one, two] = [1, 2].map(() => {
    const { kv, options } = process(() => calls().length < 3 && refuse());
    const retry = { attempts: 3, initialDelay: 5000 };
    return durableSystems(kv, { module: job({ retry }), ...options });
  });
  const first = one.run("a", (system) => system.events.on());
  await clock.advance(4990);
  const second = two.run("a", (system) => system.events.add());
  await clock.advance(5000);
  assertEquals([await peek(first), (await two.read("a"))!.facts.n], ["pending", 1]);
  await clock.advance(1010);
  assertEquals([(await first).facts.n, (await second).facts.n], [1, 1]);
  assertEquals([calls(), codes()], [["1@0", "2@5000", "3@10000"], []]);
});

Deno.test("serve runs what becomes due beside long work, and hands all back when it is stopped", async () => {
  const { process, clock, server, keys, keyCount, codes } = world();
  const { kv, options } = process();
  const jobs = durableSystems(kv, { module: job(), ...options, maxCrashes: 1 });
  for (let n = 0; n < 17; n++) {
    await jobs.run(`${n}`, ({ facts }) => Object.assign(facts, { on: true, at: clock.now() + 1 }));
  }
  {
    await using _ = serving(jobs);
    await clock.advance(100);
    assertEquals(server.calls.length, 16);
    await clock.advance(900);
    await jobs.send("sent", { type: "on" });
    await flush();
  }
  assertEquals(server.calls.filter(({ signal }) => signal!.aborted).length, 18);
  await callsAnswered(clock);
  assertEquals([(await keys()).filter((key) => /^(lease|inbox)/.test(key)), clock.waits], [[], []]);

  const next = process(() => {});
  await durableSystems(next.kv, { module: job(), ...next.options, maxCrashes: 1 }).resume();
  assertEquals([server.calls.length, keyCount(), codes()], [36, 18, []]);
});

Deno.test("serve backs off from an id that keeps failing, and costs little when idle", async () => {
  const { process, clock, store, codes } = world();
  const { kv, options } = process(() => {});
  await durableSystems(kv, { module: job(), ...options, version: 1 })
    .run("a", ({ facts }) => Object.assign(facts, { on: true, at: clock.now() + 1 }));
  await using _ = serving(durableSystems(kv, { module: job(), ...options }));
  await clock.advance(60_000);
  assertEquals(codes(), Array(7).fill("NEWER_VERSION"));
  assert(store.calls < 6 * 60, `${store.calls} calls`);
});

for (
  const [wait, module] of Object.entries({ time: job({ cancel: "never" }), retry: job(hourly) })
) {
  Deno.test(`an event that was left lying keeps its order with a ${wait} that came meanwhile`, async () => {
    const callsAfter = async (...events: [at: number, type: "add" | "off"][]) => {
      const { process, clock, calls, start, keys } = world();
      const open = () => {
        const { kv, options, kill } = process(refuse);
        return { ...durableSystems(kv, { module, ...options, holdMs: 1000 }), kill };
      };
      await open().run("a", ({ facts }) => {
        Object.assign(facts, { on: true, at: wait === "time" ? start + HOUR : 0 });
      });
      for (const [at, type] of events) {
        await clock.advance(start + at - clock.now());
        const sender = open();
        await sender.send("a", { type });
        sender.kill();
      }
      const before = calls().length;
      await clock.advance(HOUR + LEASE);
      const last = open();
      await last.resume();
      const { on, n } = (await last.read("a"))!.facts;
      assertEquals([on, n, await keys()], [false, events.length - 1, ["state/a"]]);
      return calls().length - before;
    };
    assertEquals(await callsAfter([HOUR - 1, "off"]), 0);
    assertEquals(await callsAfter([1, "add"], [LEASE * 2, "off"], [HOUR + 1, "add"]), 0);
    assertEquals(await callsAfter([1, "add"], [HOUR + 1, "off"]), 1);
  });
}
