import { assert, assertEquals } from "@std/assert";
import { createModule, createSystem, hasPassed, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, only, started } from "../../support/harness.ts";
import { counter } from "../../support/modules.ts";

const schema = { facts: { at: t.number().default(0), n: t.number().default(0) } };
const expiring = createModule("m", { schema, derive: { due: (facts) => hasPassed(facts.at) } });

Deno.test("hasPassed: a constraint runs again each time its moment comes", async () => {
  const { clock, options } = harness();
  const module = createModule("m", {
    schema,
    constraints: { old: { when: (facts) => hasPassed(facts.at + 60_000), require: { type: "X" } } },
    resolvers: {
      r: { requirement: "X", resolve: (_, c) => void (c.facts.at = clock.now(), c.facts.n++) },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  assertEquals([system.facts.n, system.isSettled], [1, true]);
  await clock.advance(59_999);
  assertEquals(system.facts.n, 1);
  await clock.advance(1 + 120_000);
  assertEquals([system.facts.n, clock.waits], [4, [60_000]]);
});

Deno.test("hasPassed: wakes derivations, their listeners and effects", async () => {
  const { clock, options } = harness();
  const seen: string[] = [];
  const module = createModule("m", {
    schema,
    derive: { due: (facts) => hasPassed(facts.at) },
    effects: { e: { run: (facts) => void seen.push(`effect ${hasPassed(facts.at + 10)}`) } },
  });
  using system = createSystem({ module, initialFacts: { at: clock.now() + 10 }, ...options });
  system.watch("due", (due) => seen.push(`derivation ${due}`));
  await started(system);
  await clock.advance(20);
  assertEquals(seen, ["effect false", "derivation true", "effect true"]);
});

Deno.test("hasPassed: its timer exists only while the system runs", async () => {
  const { clock, options } = harness();
  using system = createSystem({
    module: expiring,
    initialFacts: { at: clock.now() + 100 },
    ...options,
  });
  const seen: boolean[] = [];
  system.watch("due", (due) => seen.push(due));
  assertEquals(clock.waits, []);
  await started(system);
  assertEquals(clock.waits, [100]);
  system.stop();
  assertEquals(clock.waits, []);
  await clock.advance(500);
  system.start();
  await clock.advance(0);
  assertEquals(seen, [true]);
});

Deno.test("hasPassed: a moment that keeps moving leaves one timer", async () => {
  const { clock, options } = harness();
  using system = await started(createSystem({ module: expiring, ...options }));
  system.watch("due", () => {});
  for (let i = 1; i <= 50; i++) system.facts.at = clock.now() + i;
  await flush();
  assertEquals(clock.waits.length, 1);
});

Deno.test("hasPassed: a derivation that nobody watches is still right when read", async () => {
  const { clock, options } = harness();
  using system = await started(createSystem({ module: expiring, ...options }));
  system.facts.at = clock.now() + 10;
  assertEquals(system.derive.due, false);
  await clock.advance(10);
  assertEquals(system.derive.due, true);
});

Deno.test("hasPassed: a far moment does not overflow the timer, and NaN never comes", async () => {
  const { clock, options } = harness();
  using system = await started(createSystem({ module: expiring, validate: false, ...options }));
  system.watch("due", () => {});
  system.facts.at = clock.now() + 2 ** 33;
  assert(only(clock.waits) < 2 ** 31);
  await clock.advance(2 ** 33 - 1);
  assertEquals(system.derive.due, false);
  await clock.advance(1);
  assertEquals(system.derive.due, true);
  system.facts.at = NaN;
  assertEquals([system.derive.due, clock.waits], [false, []]);
});

const ticking = createModule("ticking", { schema, events: { tick: (facts) => void facts.n++ } });

Deno.test("tickMs: every module that handles tick gets it, while the system runs", async () => {
  const { clock, errors, options } = harness();
  const modules = { a: ticking, b: ticking, deaf: counter };
  using system = await started(createSystem({ modules, tickMs: 10, ...options }));
  system.start();
  await clock.advance(35);
  assertEquals([system.facts.a.n, system.facts.b.n, system.isSettled, errors], [3, 3, true, []]);
  system.stop();
  assertEquals(clock.waits, []);
  system.start();
  await clock.advance(10);
  assertEquals(system.facts.a.n, 4);
});

Deno.test("tickMs: a handler that throws is reported, and the ticks go on", async () => {
  const { clock, errors, options } = harness();
  const broken = createModule("broken", { schema, events: { tick: () => void JSON.parse("{") } });
  using system = await started(
    createSystem({ modules: { broken, ticking }, tickMs: 10, ...options }),
  );
  await clock.advance(20);
  assertEquals([system.facts.ticking.n, errors.length], [2, 2]);
});

Deno.test("tickMs: stopping from inside a tick leaves no timer", async () => {
  const { clock, options } = harness();
  using system = await started(createSystem({ module: ticking, tickMs: 10, ...options }));
  system.watch("n", () => system.stop());
  await clock.advance(50);
  assertEquals([system.facts.n, clock.waits], [1, []]);
});
