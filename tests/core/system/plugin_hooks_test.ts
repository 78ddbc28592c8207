import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, only, started } from "../../support/harness.ts";
import { counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

/** A plugin with the given hooks, and the calls that they got as `[hook, ...arguments]`. */
function recorder(...hooks: string[]) {
  const calls: unknown[][] = [];
  const record = (hook: string) => [hook, (...args: unknown[]) => void calls.push([hook, ...args])];
  return { plugins: [Object.fromEntries(hooks.map(record))], take: () => calls.splice(0) };
}

Deno.test("life-cycle hooks run in the order of the plugins, and onInit sees the facts", () => {
  const { plugins, take } = recorder("onInit", "onStart", "onStop", "onDestroy");
  let first: unknown[] = [];
  const system = createSystem({
    module: counter,
    initialFacts: { count: 3 },
    plugins: [{ onInit: (system) => void (first = [system.read("count"), take()]) }, ...plugins],
  });
  assertEquals(first, [3, []]);
  system.start();
  system.destroy();
  system.destroy();
  const calls = take();
  assertEquals(calls.map(([hook]) => hook), ["onInit", "onStart", "onStop", "onDestroy"]);
  for (const [, given] of calls) assertStrictEquals(given, system);
});

Deno.test("a plugin replaces an earlier one of the same name, with a warning", () => {
  using warn = stub(console, "warn");
  const seen: number[] = [];
  const plugins = [1, 2].map((n) => ({ name: "twin", onInit: () => void seen.push(n) }));
  createSystem({ module: counter, plugins }).destroy();
  assertEquals([seen, warn.calls.length], [[2], 1]);
});

Deno.test("hooks are called on their plugin", () => {
  const plugin = {
    starts: 0,
    onStart() {
      this.starts++;
    },
  };
  using system = createSystem({ module: counter, plugins: [plugin] });
  system.start();
  assertEquals(plugin.starts, 1);
});

Deno.test("onFactSet hears every change, batched or not, and onFactsBatch each batch", () => {
  const { plugins, take } = recorder("onFactSet", "onFactsBatch");
  using system = createSystem({ module: counter, plugins });
  take();
  system.facts.count = 1;
  system.facts.count = 1;
  assertEquals(take(), [["onFactSet", "count", 1, 0], ["onFactsBatch", [{
    key: "count",
    value: 1,
    prev: 0,
  }]]]);
  system.batch(() => Object.assign(system.facts, { count: 2, label: "x" }));
  const [count, label, [hook, changes]] = take();
  assertEquals([count, label], [["onFactSet", "count", 2, 1], ["onFactSet", "label", "x", ""]]);
  assertEquals([hook, (changes as { key: string }[]).map(({ key }) => key)], ["onFactsBatch", [
    "count",
    "label",
  ]]);
});

Deno.test("a copy kept through onFactSet stays right when writes are undone", async () => {
  const copy: Record<string, unknown> = { on: true, n: 0 };
  const module = createModule("m", {
    schema: { facts: { on: t.boolean().default(true), n: t.number().default(0) } },
    events: { bad: (facts) => void (facts.n = 9, JSON.parse("{")) },
    constraints: { c: { when: (facts) => facts.on, require: { type: "X" } } },
    resolvers: {
      r: { requirement: "X", resolve: (_, c) => new Promise<void>(() => c.facts.n = 1) },
    },
  });
  const plugins = [{ onFactSet: (key: string, value: unknown) => void (copy[key] = value) }];
  using system = await started(createSystem({ module, plugins }));
  assertThrows(() => system.events.bad());
  assertEquals(copy, { on: true, n: 1 });
  system.facts.on = false;
  await flush();
  assertEquals(copy, { on: false, n: 0 });
});

Deno.test("onEvent and onDerivationCompute", () => {
  const { plugins, take } = recorder("onEvent", "onDerivationCompute");
  using system = createSystem({ module: counter, plugins });
  system.events.add({ by: 1 });
  system.dispatch({ type: "add", by: 2 });
  assertEquals([system.derive.doubled, system.derive.doubled], [6, 6]);
  assertEquals(take().map((call) => call.slice(0, call[0] === "onEvent" ? 2 : 3)), [
    ["onEvent", { type: "add", by: 1 }],
    ["onEvent", { type: "add", by: 2 }],
    ["onDerivationCompute", "doubled", 6],
  ]);
});

Deno.test("what a hook reads is not tracked by the code that set it off", async () => {
  let runs = 0;
  let peek = () => {};
  const module = createModule("m", {
    schema: { facts: { a: t.number().default(0), b: t.number().default(0) } },
    effects: { e: { run: (facts) => void (facts.a = ++runs) } },
  });
  using system = createSystem({
    module,
    plugins: [{ onFactSet: () => peek(), onEffectRun: () => peek() }],
  });
  peek = () => void system.facts.b;
  await started(system);
  system.facts.b = 1;
  await flush();
  assertEquals(runs, 1);
});

Deno.test("a pass is bracketed, and reports its constraints and effects", async () => {
  const { plugins, take } = recorder(
    ...["ReconcileStart", "ReconcileEnd", "ConstraintEvaluate", "ConstraintError"].map((h) =>
      `on${h}`
    ),
    "onEffectRun",
    "onEffectError",
  );
  const module = createModule("m", {
    schema: { facts: { text: t.string().default("true") } },
    constraints: { c: { when: (facts) => JSON.parse(facts.text), require: null } },
    effects: { e: { run: (facts) => void JSON.parse(facts.text) } },
  });
  using system = await started(createSystem({ module, plugins, ...harness().options }));
  const calls = take();
  assertEquals([calls.shift()![0], calls.pop()![0]], ["onReconcileStart", "onReconcileEnd"]);
  assertEquals(calls.sort(), [["onConstraintEvaluate", "c", true], ["onEffectRun", "e"]]);
  system.facts.text = "{";
  await flush();
  const failures = take().filter(([, , error]) => error instanceof Error);
  assertEquals(failures.map(([hook, id]) => `${hook} ${id}`).sort(), [
    "onConstraintError c",
    "onEffectError e",
  ]);
});

Deno.test("the hooks of requirements and resolvers tell the story of each run", async () => {
  const { plugins, take } = recorder(
    ...["", "Created", "Met", "Canceled"].map((name) => `onRequirement${name}`),
    ...["Start", "Complete", "Error", "Retry", "Cancel"].map((name) => `onResolver${name}`),
  );
  const server = new Server<number, string>();
  const { clock, options } = harness();
  const module = loader(server, { retry: { attempts: 2 } });
  using system = await started(
    createSystem({ module, initialFacts: { id: 1 }, plugins, ...options }),
  );
  const current = () => {
    const { id, requirement, fromConstraint } = only(system.inspect().unmet);
    return { id, requirement, fromConstraint };
  };
  const happened = () => take().sort((a, b) => `${a[0]}` < `${b[0]}` ? -1 : 1);

  const first = current();
  assertEquals(happened(), [
    ["onRequirement", first],
    ["onRequirementCreated", first],
    ["onResolverStart", "load", first],
  ]);
  const outage = new Error("server down");
  await server.calls[0].fail(outage);
  await clock.advance(1000);
  assertEquals(happened(), [["onResolverRetry", "load", first, 2, outage]]);
  system.facts.id = 0;
  await flush();
  assertEquals(happened(), [["onRequirementCanceled", first], ["onResolverCancel", "load", first]]);

  system.facts.id = 2;
  await flush();
  const second = current();
  take();
  await clock.advance(30);
  await server.calls[2].reply("user-2");
  assertEquals(happened(), [["onRequirementMet", second, "load"], [
    "onResolverComplete",
    "load",
    second,
    30,
  ]]);

  system.facts.id = 3;
  await flush();
  await server.calls[3].fail();
  await clock.advance(1000);
  take();
  await server.calls[4].fail();
  assertEquals(only(happened()).slice(0, 3), ["onResolverError", "load", current()]);
});

Deno.test("onTraceComplete needs trace: true, and comes when the pass's runs have ended", async () => {
  for (const trace of [false, true]) {
    const { plugins, take } = recorder("onTraceComplete");
    const server = new Server<number, string>();
    using system = await started(createSystem({ module: loader(server), plugins, trace }));
    take();
    system.facts.id = 1;
    await flush();
    const ofTheRun = () =>
      take().map((call) => JSON.stringify(call)).filter((s) => s.includes('"load"'));
    assertEquals(ofTheRun(), []);
    await server.calls[0].reply("user-1");
    assertEquals(
      ofTheRun().map((s) => s.includes("needsProfile") && s.includes('"id"')),
      trace ? [true] : [],
    );
  }
});
