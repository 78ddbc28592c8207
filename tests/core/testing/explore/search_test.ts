import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { explore, type ExploreReport } from "@setpoint/core/testing";
import { anything, counter, failureOf, job, printedBy } from "./support.ts";

const endless = { module: counter, actions: { a() {}, b() {} }, always: anything, depth: 40 };

Deno.test("past maxSchedules, as many again are tried, and the search is not exhaustive", async () => {
  const report = await explore({ ...endless, maxSchedules: 20 });
  // 15 schedules have up to 3 steps, and 31 have up to 4.
  assertEquals(report, { schedules: 40, depth: 3, isExhaustive: false, uncovered: [] });
});

Deno.test("a search that needs exactly maxSchedules is exhaustive", async () => {
  const report = await explore({ ...endless, depth: 3, maxSchedules: 15 });
  assertEquals([report.schedules, report.isExhaustive], [15, true]);
});

Deno.test("a fault too deep for the ordered search is found at random, and shrunk", async () => {
  const search = (seed: number) =>
    failureOf(explore({
      module: counter,
      actions: { up: (s) => s.facts.count++, down: (s) => s.facts.count--, idle() {} },
      always: { low: ({ count }) => count < 9 },
      depth: 60,
      maxSchedules: 300,
      seed,
    }));
  const error = await search(1);
  assertEquals(error.steps, Array(9).fill("up"));
  assertMatch(error.message, /found at random with seed 1, and cut down from \d\d steps/);
  assertEquals((await search(1)).message, error.message);
  assertNotEquals((await search(2)).message.replace("seed 2", "seed 1"), error.message);
});

Deno.test("a signal ends the search with what it has covered", async () => {
  const controller = new AbortController();
  const report = await explore({
    ...endless,
    actions: { a: (s) => ++s.facts.count === 4 && controller.abort(), b() {} },
    signal: controller.signal,
  });
  assertEquals(report, { schedules: 16, depth: 3, isExhaustive: false, uncovered: [] });

  const never = await explore({ ...endless, depth: 0, signal: AbortSignal.abort() });
  assertEquals([never.schedules, never.isExhaustive], [0, false]);
});

Deno.test("timeoutMs ends the search", async () => {
  const report = await explore({ ...endless, maxSchedules: Infinity, timeoutMs: 50 });
  assertEquals(report.isExhaustive, false);
});

Deno.test("a search reports its progress, and lets timers run", async () => {
  const reports: ExploreReport[] = [];
  const stop = new AbortController();
  // Only a timer can end this search, and only after a report.
  const timer = setInterval(() => reports.length > 0 && stop.abort(), 20);
  const onProgress = (report: ExploreReport) => reports.push(report);
  const options = { maxSchedules: Infinity, signal: stop.signal, timeoutMs: 60_000, onProgress };
  const report = await explore({ ...endless, ...options });
  clearInterval(timer);
  assertEquals([report.isExhaustive, stop.signal.aborted], [false, true]);
  assert(reports.at(-1)!.schedules <= report.schedules);
  assert(reports.every(({ isExhaustive }) => !isExhaustive));
});

Deno.test("a replay that passes is one schedule, and not exhaustive", async () => {
  const report = await explore({ ...endless, replay: "a b a" });
  assertEquals([report.schedules, report.isExhaustive], [1, false]);
});

Deno.test("a rule that is broken at the start has a replay with no steps", async () => {
  const options = { ...endless, always: { never: () => false } };
  const error = await failureOf(explore(options));
  assertMatch(error.message, /^The rule "never" is broken at the start/);
  assertEquals((await failureOf(explore({ ...options, replay: error.replay }))).steps, []);
});

Deno.test("the report lists the constraints and resolvers that never acted", async () => {
  const module = createModule("gate", {
    schema: { facts: { count: t.number().default(0) } },
    constraints: {
      near: { when: ({ count }) => count > 1, require: { type: "NEAR" } },
      alsoNear: { when: ({ count }) => count > 1, require: { type: "NEAR" } },
      far: { when: ({ count }) => count > 3, require: { type: "FAR" } },
      empty: { when: () => true, require: [] },
    },
    resolvers: {
      goNear: { requirement: "NEAR", resolve() {} },
      goFar: { requirement: "FAR", resolve() {} },
    },
  });
  const { uncovered } = await explore({
    modules: { gate: module },
    actions: { up: (s) => s.facts.gate.count++ },
    always: anything,
    depth: 3,
  });
  assertEquals(uncovered, ["gate.far", "gate.empty", "gate.goFar"]);
});

Deno.test("a module's own errors and warnings are printed once, and faults not at all", async () => {
  const module = job(async ({ services }) => {
    await services.ask();
    console.warn("Careful");
    throw new Error("A slip");
  });
  const lines = await printedBy(() =>
    explore({ ...endless, module, services: () => ({ ask() {} }), faults: ["fail"], depth: 3 })
  );
  assertEquals(lines, ["Careful", 'The resolver "work" failed: A slip']);
});

Deno.test("searches may overlap, and leave the globals alone for everyone else", async () => {
  const globals = () => [setTimeout, clearTimeout, fetch, Date, Date.now, crypto.randomUUID];
  const before = globals();
  const startedAt = Date.now();
  const searches = [7, 8].map((depth) => explore({ ...endless, depth }));
  await new Promise((resolve) => setTimeout(resolve, 2));
  assert(Date.now() >= startedAt && +new Date() >= startedAt);
  assertEquals((await Promise.all(searches)).map(({ schedules }) => schedules), [255, 511]);
  assert(globals().every((value, i) => value === before[i]));
});

Deno.test("no system outlives its schedule", async () => {
  const systems: WeakRef<object>[] = [];
  let alive = -1;
  await explore({
    ...endless,
    module: job(({ services }) => services.ask()),
    services: () => ({ ask() {} }),
    faults: ["reload"],
    depth: 4,
    setup(system) {
      if (systems.push(new WeakRef(system)) !== 300) return;
      (globalThis as unknown as { gc(): void }).gc();
      alive = systems.filter((ref) => ref.deref()).length;
    },
  });
  assert(alive > 0 && alive < 10, `${alive} systems were alive`);
});
