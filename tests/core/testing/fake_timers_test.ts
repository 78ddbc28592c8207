import { assertEquals, assertRejects } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { createModule, createSystem, hasPassed, t } from "@setpoint/core";
import {
  createFakeTimers,
  createTestSystem,
  flushMicrotasks,
  settleWithFakeTimers,
} from "@setpoint/core/testing";
import { assertError } from "../../support/harness.ts";
import { initialFacts, weather } from "./weather.ts";

Deno.test("fake timers fire by time, then in the order set, with promises between", async () => {
  const timers = createFakeTimers();
  const log: string[] = [];
  const note = (name: string) => () => log.push(`${name}@${timers.now()}`);
  timers.setTimeout(note("c"), 20);
  timers.setTimeout(() => Promise.resolve().then(() => timers.setTimeout(note("b"), 5)), 10);
  timers.setTimeout(note("d"), 20);
  timers.setTimeout(note("a"), -1);
  timers.setTimeout(note("e"), 31);
  timers.clearTimeout(timers.setTimeout(note("never"), 1));
  await timers.advance(30);
  assertEquals([log, timers.now()], [["a@0", "b@15", "c@20", "d@20"], 30]);
});

Deno.test("fake timers: next fires one, runAll the rest, and reset drops them", async () => {
  const timers = createFakeTimers();
  const fired: number[] = [];
  for (const ms of [10, 20, 30]) timers.setTimeout(() => fired.push(ms), ms);
  await timers.next();
  assertEquals([fired, timers.now()], [[10], 10]);
  await timers.runAll();
  timers.setTimeout(() => fired.push(0), 1);
  timers.reset();
  await timers.next();
  assertEquals([fired, timers.now()], [[10, 20, 30], 0]);
});

Deno.test("fake timers refuse a bad step, and timers that never end", async () => {
  const timers = createFakeTimers();
  for (const ms of [-1, NaN, Infinity]) {
    assertError(await assertRejects(() => timers.advance(ms)), "INVALID_TEST", `${ms}`);
  }
  const again = () => timers.setTimeout(again, 1);
  again();
  assertError(await assertRejects(timers.runAll), "INVALID_TEST", "advance(ms)");
});

Deno.test("fake timers drive ticks, hasPassed, debounces, timeouts and retries", async () => {
  const clock = createFakeTimers();
  const attempts: number[] = [];
  const module = createModule("m", {
    schema: { facts: { ticks: t.number().default(0) } },
    events: { tick: (facts) => facts.ticks++ },
    constraints: { due: { when: () => hasPassed(1000), require: { type: "GO" }, debounce: 200 } },
    resolvers: {
      go: {
        requirement: "GO",
        timeout: 30,
        retry: { attempts: 2, initialDelay: 4 },
        resolve: () => attempts.push(clock.now()) === 1 && new Promise(() => {}),
      },
    },
  });
  using system = createSystem({ module, clock, tickMs: 500 });
  system.start();
  await clock.advance(2000);
  assertEquals([attempts, system.facts.ticks, system.isSettled], [[1200, 1234], 4, true]);
});

Deno.test("flushMicrotasks outlasts a long chain of promises, under fake time too", async () => {
  using _ = new FakeTime();
  let steps = 0;
  const step = async (): Promise<unknown> => await ++steps < 5000 && step();
  step();
  await flushMicrotasks();
  assertEquals(steps, 5000);
});

const mocks = { resolvers: { FORECAST: { delay: 95 } } };

Deno.test("settleWithFakeTimers moves another library's time, and no further than needed", async () => {
  using time = new FakeTime(0);
  using system = createTestSystem({ module: weather(), initialFacts, mocks });
  system.start();
  await settleWithFakeTimers(system, (ms) => time.tick(ms));
  assertEquals([system.isSettled, time.now], [true, 100]);
});

Deno.test("settleWithFakeTimers stops at totalTime, and names what is busy", async () => {
  const clock = createFakeTimers();
  using system = createTestSystem({ module: weather(), initialFacts, mocks, clock });
  system.start();
  const settling = (options: object) =>
    assertRejects(() => settleWithFakeTimers(system, clock.advance, options));
  assertError(await settling({ totalTime: 94, stepSize: 50 }), "TIMEOUT", "94 ms", "Oslo");
  assertError(await settling({ stepSize: 0 }), "INVALID_TEST", "stepSize");
  assertEquals(clock.now(), 94);
});
