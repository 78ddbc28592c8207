import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertFails, harness, started, track } from "../../support/harness.ts";
import { claiming, counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

/** A counter that has counted to `to`, one pass for each step. */
async function counted(to: number, maxSnapshots?: number) {
  const env = harness();
  const system = await started(
    createSystem({ module: counter, debug: { timeTravel: true, maxSnapshots }, ...env.options }),
  );
  const set = (count: number) => (system.facts.count = count, flush());
  for (let n = 1; n <= to; n++) await set(n);
  const history = system.debug!;
  const counts = () => history.snapshots.map(({ facts }) => facts.count);
  return { system, history, set, counts, ...env };
}

Deno.test("debug is null unless time travel or zeroConfig is on", () => {
  assertStrictEquals(createSystem({ module: counter }).debug, null);
  assertStrictEquals(createSystem({ module: counter, debug: { freeze: true } }).debug, null);
  assert(createSystem({ module: counter, zeroConfig: true }).debug);
});

Deno.test("snapshot 0 is the state at start, and each pass that changed facts adds one", async () => {
  const { clock, options } = harness();
  using system = createSystem({ module: counter, debug: { timeTravel: true }, ...options });
  system.facts.count = 5;
  await started(system);
  await clock.advance(7);
  system.facts.count = 6;
  system.facts.label = "x";
  await flush();
  system.facts.count = 7;
  system.facts.count = 6;
  await flush();
  const { snapshots, currentIndex } = system.debug!;
  assertEquals(
    snapshots.map(({ id, timestamp, facts }) => [id, clock.now() - timestamp, { ...facts }]),
    [
      [0, 7, { count: 5, label: "" }],
      [1, 0, { count: 6, label: "x" }],
    ],
  );
  assertEquals([currentIndex, typeof snapshots[1].trigger], [1, "string"]);
});

Deno.test("values are shared with snapshots, and going back can unset a fact", async () => {
  const module = createModule("m", {
    schema: { facts: { big: t.object<object>(), n: t.number() } },
  });
  const big = {};
  using system = await started(
    createSystem({ module, initialFacts: { big }, debug: { timeTravel: true } }),
  );
  system.facts.n = 1;
  await flush();
  for (const { facts } of system.debug!.snapshots) assertStrictEquals(facts.big, big);
  system.debug!.goBack();
  assertStrictEquals(system.facts.big, big);
  assertEquals(Object.keys(system.getSnapshot().facts), ["big"]);
});

Deno.test("navigating moves the facts in one change, stops at the ends and records nothing", async () => {
  const { system, history, counts } = await counted(4);
  const seen: number[] = [];
  system.watch("doubled", (doubled) => seen.push(doubled / 2));
  history.goBack();
  history.goBack(2);
  history.goBack(9);
  history.goBack();
  history.goForward();
  history.goForward(9);
  history.goTo(2);
  await flush();
  assertEquals([seen, history.currentIndex, counts()], [[3, 1, 0, 1, 4, 2], 2, [0, 1, 2, 3, 4]]);
  assertFails(() => history.goTo(77), "UNKNOWN_NAME", "77");
});

Deno.test("navigating first records a pending change", async () => {
  const { system, history } = await counted(1);
  system.facts.count = 2;
  history.goBack();
  assertEquals(system.facts.count, 1);
  history.goForward();
  assertEquals(system.facts.count, 2);
});

Deno.test("a new change drops the redo branch", async () => {
  const { system, history, set, counts } = await counted(3);
  history.goBack(2);
  await set(9);
  history.goForward();
  assertEquals([counts(), system.facts.count], [[0, 1, 9], 9]);
  assertEquals(new Set(history.snapshots.map(({ id }) => id)).size, 3);
});

Deno.test("the oldest snapshots go first, and what is left is whole", async () => {
  assertEquals((await counted(105)).history.snapshots.length, 100);
  const { system, history, set, counts } = await counted(0, 3);
  system.facts.label = "early";
  for (const n of [1, 2, 3, 4]) await set(n);
  assertEquals([counts(), history.snapshots.map(({ id }) => id)], [[2, 3, 4], [2, 3, 4]]);
  history.goBack(9);
  assertEquals([{ ...system.facts }, history.snapshots[0].facts.label], [{
    count: 2,
    label: "early",
  }, "early"]);
});

Deno.test("a changeset is one step, in both directions", async () => {
  const { system, history, set } = await counted(1);
  history.beginChangeset("drag");
  for (const n of [2, 3, 4]) await set(n);
  system.facts.count = 5;
  history.endChangeset();
  await set(6);
  const seen: number[] = [];
  system.watch("count", (count) => seen.push(count));
  for (const move of ["goBack", "goBack", "goForward", "goForward"] as const) history[move]();
  assertEquals(seen, [5, 1, 5, 6]);
});

Deno.test("a changeset leaves out what came just before it, and may nest or be empty", async () => {
  const { system, history, set } = await counted(0);
  system.facts.count = 1;
  history.beginChangeset("outer");
  history.beginChangeset("inner");
  await set(2);
  history.endChangeset();
  await set(3);
  history.endChangeset();
  history.beginChangeset("empty");
  history.endChangeset();
  history.goBack();
  assertEquals(system.facts.count, 1);
});

Deno.test("pause() records nothing, and history is still right after resume()", async () => {
  const { system, history, set, counts } = await counted(1);
  history.pause();
  system.facts.label = "unrecorded";
  await set(2);
  assertEquals([history.isPaused, counts()], [true, [0, 1]]);
  history.resume();
  await set(3);
  assertEquals([history.isPaused, counts().at(-1)], [false, 3]);
  history.goTo(1);
  assertEquals({ ...system.facts }, { count: 1, label: "" });
  history.goForward(9);
  assertEquals({ ...system.facts }, { count: 3, label: "unrecorded" });
});

Deno.test("replay() goes back to the first snapshot, and keeps the rest", async () => {
  const { system, history, counts } = await counted(2);
  const seen: number[] = [];
  system.watch("count", (count) => seen.push(count));
  history.replay();
  assertEquals([seen[0], counts()], [0, [0, 1, 2]]);
});

Deno.test("navigating cancels runs and starts none: what becomes wanted is parked", async () => {
  const server = new Server<number, string>();
  using system = await started(
    createSystem({ module: loader(server), debug: { timeTravel: true } }),
  );
  for (const id of [1, 2]) {
    system.facts.id = id;
    await flush();
  }
  system.debug!.goTo(system.debug!.snapshots.find(({ facts }) => facts.id === 1)!.id);
  const length = system.debug!.snapshots.length;
  await server.calls[1].reply("late");
  assertEquals([server.aborted, system.facts.id, system.facts.profile], [[true, true], 1, ""]);
  assertEquals([system.inspect().unmet[0].state, system.isSettled], ["parked", true]);
  assertEquals(system.debug!.snapshots.length, length, "the redo branch is kept");
  system.retry();
  await flush();
  assertEquals(server.inputs, [1, 2, 1]);
});

Deno.test("a change made right after navigating starts its work as usual", async () => {
  const server = new Server<number, string>();
  using system = await started(
    createSystem({ module: loader(server), debug: { timeTravel: true } }),
  );
  system.facts.note = "x";
  system.debug!.goBack();
  system.facts.id = 3;
  await flush();
  assertEquals(server.inputs, [3]);
});

Deno.test('navigating cancels a claimed run and leaves no flag, but lets a "never" run finish', async () => {
  for (const cancel of ["withdrawn", "never"] as const) {
    const { server, system } = await claiming({ cancel });
    system.facts.problem = "x";
    system.debug!.goTo(0);
    await flush();
    assertEquals([server.aborted, system.facts.loading], [[cancel !== "never"], false]);
    await server.calls[0].reply("paid");
    assertEquals([system.facts.profile, server.calls.length], [
      cancel === "never" ? "paid" : "",
      1,
    ]);
  }
});

Deno.test("plugins hear of snapshots and of navigation", async () => {
  const seen: unknown[] = [];
  using system = await started(createSystem({
    module: counter,
    debug: { timeTravel: true },
    plugins: [{
      onSnapshot: ({ id, facts }) => void seen.push([id, facts.count]),
      onTimeTravel: (from, to) => void seen.push(`travel ${from} ${to}`),
      onHistoryNavigate: (from, to) => void seen.push(`travel ${from} ${to}`),
    }],
  }));
  system.facts.count = 7;
  await flush();
  system.debug!.goBack();
  assertEquals(seen, [[0, 0], [1, 7], "travel 1 0", "travel 1 0"]);
});

Deno.test("history survives modules that come and go", async () => {
  using system = await started(
    createSystem({ modules: { a: counter, b: counter }, debug: { timeTravel: true } }),
  );
  system.facts.a.count = system.facts.b.count = 1;
  await flush();
  system.unregisterModule("b");
  system.registerModule("c", counter);
  await flush();
  system.debug!.goTo(0);
  assertEquals(system.getSnapshot().facts, {
    "a.count": 0,
    "a.label": "",
    "c.count": 0,
    "c.label": "",
  });
  system.debug!.import(system.debug!.export());
});

for (const outcome of ["reply", "fail"] as const) {
  Deno.test(`undoing a "never" run's claim does not start it again (${outcome})`, async () => {
    const server = new Server();
    const { clock, options } = harness();
    const module = createModule("m", {
      schema: { facts: { due: t.boolean().default(false) } },
      constraints: { c: { when: (f) => f.due, require: { type: "PAY" }, debounce: 5 } },
      resolvers: {
        r: {
          requirement: "PAY",
          cancel: "never",
          resolve: (_, { facts }) => (facts.due = false, server.ask()),
        },
      },
    });
    using system = await started(createSystem({ module, debug: { timeTravel: true }, ...options }));
    system.facts.due = true;
    await clock.advance(5);
    system.debug!.goBack();
    await server.calls[0][outcome]();
    await clock.advance(1000);
    assertEquals([system.facts.due, server.calls.length, system.isSettled], [true, 1, true]);
    system.retry();
    await flush();
    assertEquals(server.calls.length, 2);
  });
}

Deno.test("going to a snapshot with the same facts lets a pending settle() end", async () => {
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(0) } },
    constraints: { c: { when: () => true, require: { type: "X" }, debounce: 50 } },
    resolvers: { r: { requirement: "X", resolve() {} } },
  });
  using system = createSystem({ module, debug: { timeTravel: true }, ...harness().options });
  system.start();
  for (const n of [1, 0]) await (system.facts.n = n, flush());
  const settling = track(system.settle());
  system.debug!.goBack(2);
  await flush();
  assertEquals([settling.state, system.status("X").pending], ["resolved", 0]);
});
