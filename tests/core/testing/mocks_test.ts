import { assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem } from "@setpoint/core";
import { createTestSystem, flushMicrotasks, mockResolver } from "@setpoint/core/testing";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { initialFacts, weather } from "./weather.ts";

const saying = (sky: string) => ({
  resolve: (_: unknown, { facts }: { facts: { sky?: unknown } }) => facts.sky = sky,
});

Deno.test("mocks: one replaces the resolver, and leaves the module alone", async () => {
  const module = weather();
  const mocks = { resolvers: { FORECAST: saying("fog") } };
  using mocked = await started(createTestSystem({ module, initialFacts, mocks }));
  using unmocked = await started(createTestSystem({ module, initialFacts }));
  using plain = await started(createSystem({ module, initialFacts }));
  assertEquals([mocked.facts.sky, unmocked.facts.sky, plain.facts.sky], ["fog", "real", "real"]);
});

Deno.test("mocks: delay and error meet the resolver's own retry policy", async () => {
  const { clock, errors, options } = harness();
  const error = new Error("down");
  using system = await started(createTestSystem({
    ...options,
    module: weather({ retry: { attempts: 2, initialDelay: 100 } }),
    initialFacts,
    mocks: { resolvers: { FORECAST: { delay: 10, error } } },
  }));
  await clock.advance(119);
  assertEquals([errors, system.status("FORECAST").isLoading], [[], true]);
  await clock.advance(1);
  system.assertResolverCalled("FORECAST", 2);
  assertStrictEquals(system.status("FORECAST").lastError, error);
  assertEquals(only(errors).sourceId, "forecast");
});

Deno.test("mocks: an error given as text becomes an Error", async () => {
  const mocks = { resolvers: { FORECAST: { error: "down" } } };
  using system = await started(
    createTestSystem({ ...harness().options, module: weather(), initialFacts, mocks }),
  );
  assertEquals(system.status("FORECAST").lastError?.message, "down");
});

Deno.test("mocks: a delay that is cancelled or times out leaves no timer", async () => {
  const { clock, errors, options } = harness();
  const mocks = { resolvers: { FORECAST: { delay: 500, ...saying("late") } } };
  const module = weather({ timeout: 50 });
  using system = await started(createTestSystem({ ...options, module, initialFacts, mocks }));
  system.events.visit({ city: "Lima" });
  await clock.advance(50);
  assertEquals([clock.waits, system.facts.sky], [[], null]);
  assertError(only(errors), "TIMEOUT");
});

Deno.test("mocks: a namespaced one wins over a bare one, in late modules too", async () => {
  const module = weather();
  using system = await started(createTestSystem({
    modules: { home: module, away: module },
    initialFacts: { home: initialFacts, away: initialFacts },
    mocks: { resolvers: { "FORECAST": saying("fog"), "away.FORECAST": saying("sun") } },
  }));
  const { facts } = system.registerModule("next", module);
  facts.next.city = "Rome";
  await system.waitForIdle();
  assertEquals([facts.home.sky, facts.away.sky, facts.next.sky], ["fog", "sun", "fog"]);
  system.assertResolverCalled("FORECAST", 3);
  system.assertResolverCalled("next.FORECAST", 1);
  system.assertRequirement("away.FORECAST");
});

Deno.test("mocks: one stands in for a missing resolver, and for no other", async () => {
  const { errors, options } = harness();
  const module = createModule("m", {
    schema: { facts: {} },
    constraints: { both: { when: () => true, require: [{ type: "A" }, { type: "toString" }] } },
  });
  const mocks = { resolvers: { A: {} } };
  using system = await started(createTestSystem({ ...options, module, mocks }));
  assertEquals([...system.resolverCalls.keys()], ["A"]);
  assertError(only(errors), /./, "toString");
});

Deno.test("mocks: one of the wrong form or name is refused, so the real one never runs", () => {
  const mocking = (mocks: object) => () => createTestSystem({ module: weather(), mocks });
  assertFails(mocking({ FORECAST: {} }), "INVALID_TEST", '"mocks.resolvers"');
  assertFails(mocking({ resolvers: { forecast: {} } }), "INVALID_TEST", '"forecast"', '"FORECAST"');
  assertFails(mocking({ resolvers: { FORECAST() {} } }), "INVALID_TEST", "{ resolve }");
  const FORECAST = mockResolver("FORECAST");
  assertFails(mocking({ resolvers: { FORECAST } }), "INVALID_TEST", "mock.handler");
});

for (const form of ["resolveBatch", "resolveBatchWithResults"]) {
  Deno.test(`mocks: with ${form}, each mocked item succeeds or fails by itself`, async () => {
    const { clock, errors, options } = harness();
    const batches: unknown[][] = [];
    const module = createModule("m", {
      schema: { facts: {} },
      constraints: {
        all: {
          when: () => true,
          require: [1, 2, 3, 4].map((id) => ({ type: id % 2 ? "MOCKED" : "REAL", id })),
        },
      },
      resolvers: {
        any: {
          requirement: () => true,
          batch: { enabled: true, windowMs: 20 },
          retry: { attempts: 2, initialDelay: 5 },
          [form](requirements: { id: number }[]) {
            batches.push(requirements.map(({ id }) => id));
            return requirements.map(() => ({ success: true }));
          },
        },
      },
    });
    using system = await started(createTestSystem({
      ...options,
      module,
      mocks: { resolvers: { MOCKED: { resolve: ({ id }) => id === 3 && Promise.reject("no") } } },
    }));
    system.assertResolverCalled("MOCKED", 0);
    await clock.advance(25);
    assertEquals(batches, [[2, 4]]);
    assertEquals(system.resolverCalls.get("MOCKED")!.map(({ id }) => id), [1, 3, 3]);
    assertEquals(system.inspect().unmet.map(({ state }) => state), [
      "done",
      "done",
      "failed",
      "done",
    ]);
    assertEquals(only(errors).cause, "no");
  });
}

Deno.test("mockResolver: a test can end a superseded call late, and see it dropped", async () => {
  const mock = mockResolver<{ type: "FORECAST"; city: string }>("FORECAST");
  const mocks = { resolvers: { FORECAST: { resolve: mock.handler } } };
  using system = await started(createTestSystem({ module: weather(), initialFacts, mocks }));
  system.events.visit({ city: "Lima" });
  await flushMicrotasks();
  const [oslo, lima] = mock.pending;
  assertEquals([oslo.context.signal.aborted, lima.context.signal.aborted], [true, false]);
  lima.context.facts.sky = "sun";
  oslo.context.facts.sky = "snow";
  mock.resolveAll();
  await system.waitForIdle();
  assertEquals([system.facts.sky, mock.pending], ["sun", []]);
  assertEquals(mock.calls.map(({ city }) => city), ["Oslo", "Lima"]);
});

Deno.test("mockResolver: calls end oldest first, or all at once, and reset forgets them", async () => {
  const mock = mockResolver("JOB");
  const outcomes = Promise.allSettled([1, 2, 3, 4].map(() => mock.handler({ type: "JOB" })));
  mock.reject("first");
  mock.resolve();
  mock.rejectAll("rest");
  assertEquals(
    (await outcomes).map((outcome) => outcome.status === "rejected" ? outcome.reason : "ok"),
    ["first", "ok", "rest", "rest"],
  );
  assertFails(mock.resolve, "INVALID_TEST", '"JOB"', "4 so far", "flushMicrotasks()");
  mock.handler({ type: "JOB" });
  mock.reset();
  assertEquals([mock.calls, mock.pending], [[], []]);
});
