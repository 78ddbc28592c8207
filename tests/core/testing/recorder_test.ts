import { assertEquals, assertRejects } from "@std/assert";
import { stub } from "@std/testing/mock";
import { FakeTime } from "@std/testing/time";
import { createModule, t } from "@setpoint/core";
import { createFakeTimers, createTestSystem } from "@setpoint/core/testing";
import { assertError, assertFails, started } from "../../support/harness.ts";
import { initialFacts, weather } from "./weather.ts";

const failure = (action: () => void) => assertFails(action, "ASSERTION_FAILED").message;

Deno.test("a test system keeps events, requirements, calls and changes, but not init", async () => {
  using system = createTestSystem({ module: weather() });
  assertEquals([system.isRunning, system.getFactsHistory()], [false, []]);
  system.start();
  system.events.visit({ city: "Oslo" });
  await system.waitForIdle();
  const requirement = { type: "FORECAST", city: "Oslo" };
  assertEquals(system.eventHistory, [{ type: "visit", city: "Oslo" }]);
  assertEquals(system.allRequirements, [
    { id: 'FORECAST{"city":"Oslo"}', requirement, fromConstraint: "known" },
  ]);
  assertEquals(system.resolverCalls, new Map([["FORECAST", [requirement]]]));
  assertEquals(system.getFactsHistory(), [
    { key: "city", previousValue: "", newValue: "Oslo" },
    { key: "sky", previousValue: null, newValue: "real" },
  ]);
  system.resetFactsHistory();
  assertEquals(system.getFactsHistory(), []);
});

Deno.test("a failed assertion shows what happened instead", async () => {
  using system = await started(createTestSystem({ module: weather(), initialFacts }));
  assertEquals([
    failure(() => system.assertRequirement("ALERT")),
    failure(() => system.assertResolverCalled("FORECAST", 2)),
    failure(() => system.assertFactSet("sky", "fog")),
    failure(() => system.assertFactSet("city")),
  ], [
    'Expected a requirement of type "ALERT". The requirements were: FORECAST{"city":"Oslo"} from known.',
    'Expected 2 call(s) for "FORECAST". There were 1. All calls: {"city":"Oslo","type":"FORECAST"}.',
    'Expected fact "sky" to be set to "fog". It was set to: "real".',
    'Expected fact "city" to be set. The facts that were set: sky.',
  ]);
});

Deno.test("a failed assertion says if the test forgot to start or to wait", () => {
  using system = createTestSystem({ module: weather(), initialFacts });
  const assertions = [
    () => system.assertRequirement("FORECAST"),
    () => system.assertResolverCalled("FORECAST"),
    () => system.assertFactSet("sky"),
  ];
  for (const each of assertions) assertFails(each, "ASSERTION_FAILED", "none", "start()");
  system.start();
  for (const each of assertions) assertFails(each, "ASSERTION_FAILED", "waitForIdle()");
});

Deno.test("assertFactSet compares by value, tells undefined from no value, and cuts long lists", () => {
  const module = createModule("m", { schema: { facts: { x: t.unknown() } } });
  using system = createTestSystem({ modules: { a: module } });
  for (let i = 0; i < 25; i++) system.facts.a.x = { at: new Date(i) };
  system.assertFactSet("a.x", { at: new Date(3) });
  assertFails(() => system.assertFactSet("a.x", undefined), "ASSERTION_FAILED", "and 5 more");
});

Deno.test("a test system still calls the plugins it is given, and logs errors", async () => {
  const keys: string[] = [];
  const plugins = [{ onFactSet: (key: string) => keys.push(key) }];
  using logged = stub(console, "error");
  const mocks = { resolvers: { FORECAST: { error: "down" } } };
  using system = await started(createTestSystem({ module: weather(), plugins, mocks }));
  system.facts.city = "Oslo";
  await system.waitForIdle();
  assertEquals([keys, logged.calls.length], [["city"], 1]);
});

Deno.test("waitForIdle gives up in real time, whatever is faked, and names what is busy", async () => {
  using _ = new FakeTime();
  using system = createTestSystem({
    module: weather(),
    initialFacts,
    clock: createFakeTimers(),
    mocks: { resolvers: { FORECAST: { delay: 10 } } },
  });
  system.start();
  assertError(await assertRejects(() => system.waitForIdle(1)), "TIMEOUT", "Oslo", "running");
});
