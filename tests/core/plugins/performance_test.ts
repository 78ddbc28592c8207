import { assertEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createSystem, t } from "@setpoint/core";
import { performancePlugin } from "@setpoint/core/plugins";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

Deno.test("performance: constraints, effects and passes are each timed on their own", async () => {
  let now = 0;
  using _ = stub(performance, "now", () => now);
  const module = createModule("costly", {
    schema: { facts: { cost: t.number().default(10) } },
    constraints: {
      slow: { when: (facts) => (now += facts.cost) < 0, require: null },
      quick: { when: (facts) => facts.cost > 0 && ++now < 0, require: null },
    },
    effects: { paint: { run: () => void (now += 5) } },
  });
  const slow: unknown[] = [];
  const plugin = performancePlugin({ onSlowConstraint: (...args) => slow.push(args) });
  using system = await started(createSystem({ module, plugins: [plugin] }));
  const earlier = plugin.getSnapshot();
  system.facts.cost = 30;
  await system.settle();

  const { constraints, effects, passes } = plugin.getSnapshot();
  assertEquals(constraints, {
    slow: { count: 2, totalMs: 40, meanMs: 20, maxMs: 30 },
    quick: { count: 2, totalMs: 2, meanMs: 1, maxMs: 1 },
  });
  assertEquals(effects, { paint: { count: 1, totalMs: 5, meanMs: 5, maxMs: 5 } });
  assertEquals([passes.totalMs, passes.maxMs], [47, 31]);
  assertEquals(slow, [["slow", 30]]);
  assertEquals(earlier.constraints.slow.count, 1);

  plugin.reset();
  assertEquals(plugin.getSnapshot(), {
    constraints: {},
    resolvers: {},
    effects: {},
    passes: { count: 0, totalMs: 0, meanMs: 0, maxMs: 0 },
  });
});

Deno.test("performance: a run is timed however it ends, and a failing callback is reported", async () => {
  const [server, { clock, errors, options }] = [new Server<number, string>(), harness()];
  const plugin = performancePlugin({ onSlowResolver: (id, ms) => Promise.reject(`${id} ${ms}`) });
  const module = loader(server);
  using system = await started(createSystem({ module, plugins: [plugin], ...options }));
  const load = (id: number, ms: number) => (system.facts.id = id, clock.advance(ms));
  await load(1, 200);
  await load(2, 1000);
  await server.calls[1].fail();
  errors.length = 0;
  await load(3, 1500);
  await server.calls[2].reply("three");
  const timing = { count: 3, totalMs: 2700, meanMs: 900, maxMs: 1500 };
  assertEquals(plugin.getSnapshot().resolvers, { load: timing });
  assertError(only(errors), "USER_CODE_FAILED", "performance", "load 1500");
});

Deno.test("performance: a module's figures go with it, even if a run outlives it", async () => {
  const server = new Server<number, string>();
  const plugin = performancePlugin();
  using system = await started(createSystem({ modules: { counter }, plugins: [plugin] }));
  system.registerModule("row", loader(server, { cancel: "never" })).facts.row.id = 1;
  await flush();
  assertEquals(Object.keys(plugin.getSnapshot().constraints), ["row.needsProfile"]);
  system.unregisterModule("row");
  await flush();
  await server.calls[0].reply("late");
  const { constraints, resolvers } = plugin.getSnapshot();
  assertEquals([constraints, resolvers], [{}, {}]);
});

Deno.test("performance: bad thresholds are refused", () => {
  for (const slowResolverThresholdMs of [-1, NaN, "5" as never]) {
    const make = () => performancePlugin({ slowResolverThresholdMs });
    assertFails(make, "INVALID_OPTION", "slowResolverThresholdMs");
  }
});
