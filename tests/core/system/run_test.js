import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { flush } from "../../support/clock.ts";
import { assertError, only, track } from "../../support/harness.ts";
import { load, program } from "../../support/program.ts";
import { Server } from "../../support/server.ts";

const LOAD = { type: "LOAD" };

async function form(resolver = {}, options = {}, constraint = {}) {
  const server = new Server();
  const p = await program({ on: false, busy: false }, () =>
    load(
      (f) => f.on && !f.busy,
      (f, c) => (f.busy = true, server.ask(c.idempotencyKey, c.signal)),
      resolver,
      constraint,
    ), options);
  return { ...p, server };
}

for (const namespace of [undefined, "app"]) {
  Deno.test(`run: gives the result, joins a run in flight, and then runs anew (${namespace})`, async () => {
    using p = await form({}, { namespace });
    const run = () => p.system.run({ type: p.name("LOAD") });
    const first = run();
    assertEquals(p.system.status("LOAD").isLoading, true);
    await flush();
    const second = run();
    await p.server.calls[0].reply("saved");
    assertEquals([await first, await second, p.system.inspect().unmet], ["saved", "saved", []]);
    track(run());
    await flush();
    assertEquals(new Set(p.server.inputs).size, 2);
  });
}

Deno.test("run: rejects with the resolver's own error after its retries, off the console", async () => {
  using log = stub(console, "error");
  using p = await form({ retry: { attempts: 2 } }, { errorBoundary: undefined });
  const outcome = track(p.system.run(LOAD));
  const error = new Error("declined");
  await flush();
  await p.server.calls[0].fail();
  await p.clock.advance(100);
  await p.server.calls[1].fail(error);
  assertStrictEquals(outcome.error, error);
  assertEquals([log.calls, p.system.isSettled, p.system.explain("LOAD")], [[], true, null]);
});

Deno.test("run: the signal withdraws it, unless another caller still wants it", async () => {
  using p = await form();
  const controllers = [new AbortController(), new AbortController()];
  const outcomes = controllers.map(({ signal }) => track(p.system.run(LOAD, { signal })));
  await flush();
  controllers[0].abort("first");
  assertEquals(p.server.aborted, [false]);
  controllers[1].abort("second");
  await flush();
  assertEquals([p.server.aborted, p.facts.busy], [[true], false]);
  assertEquals(outcomes.map(({ error }) => error), ["first", "second"]);
  assertEquals(await p.system.run(LOAD, controllers[0]).catch((reason) => reason), "first");
});

Deno.test('run: a "never" run finishes without its caller, and its error is not lost', async () => {
  using p = await form({ cancel: "never" });
  const controller = new AbortController();
  track(p.system.run(LOAD, controller));
  await flush();
  controller.abort();
  await p.server.calls[0].fail();
  assertError(only(p.errors), "USER_CODE_FAILED", "server down");
  assertEquals([p.server.aborted, p.system.explain("LOAD")], [[false], null]);
});

Deno.test("run: joining a constraint's run leaves its claim a claim", async () => {
  using p = await form({}, {}, { debounce: 1000 });
  await p.set({ on: true });
  const outcome = track(p.system.run(LOAD));
  await flush();
  await p.server.calls[0].fail();
  assertEquals([outcome.state, p.facts.busy], ["rejected", false]);
  assertEquals([p.system.status("LOAD").failed, p.server.calls.length], [1, 1]);
  track(p.system.run(LOAD));
  await flush();
  assertEquals(p.server.inputs[1], p.server.inputs[0]);
});

Deno.test("run: waits while the system is stopped", async () => {
  using p = await form();
  const result = p.system.run(LOAD);
  await flush();
  p.system.stop();
  p.system.start();
  await flush();
  await p.server.calls[1].reply("saved");
  assertEquals([await result, p.server.aborted], ["saved", [true, false]]);
});

Deno.test("run: is rejected when its module or its system goes", async () => {
  for (const end of [(s) => s.unregisterModule("app"), (s) => s.destroy()]) {
    using p = await form({}, { namespace: "app" });
    const outcome = track(p.system.run({ type: "app.LOAD" }));
    await flush();
    end(p.system);
    await flush();
    assertError(outcome.error, "DESTROYED");
    assertEquals([p.server.aborted, p.system.inspect().inflight], [[true], []]);
  }
});

Deno.test("run: bad input is a rejection that names the cause", async () => {
  using p = await form();
  assertError(await assertRejects(() => p.system.run({ type: "LAOD" })), "NO_RESOLVER", "LAOD");
  assertError(await assertRejects(() => p.system.run("LOAD")), "INVALID_REQUIREMENT", "type");
  assertEquals([p.system.isSettled, p.system.inspect().unmet], [true, []]);
});

Deno.test("run: each caller of a batch gets its own result", async () => {
  const resolveBatchWithResults = (all) =>
    all.map(({ id }) => ({ success: id > 1, error: "low", id }));
  using p = await form({ resolve: undefined, resolveBatchWithResults });
  const results = Promise.allSettled([1, 2].map((id) => p.system.run({ ...LOAD, id })));
  await p.clock.advance(50);
  assertEquals(await results, [
    { status: "rejected", reason: "low" },
    { status: "fulfilled", value: { success: true, error: "low", id: 2 } },
  ]);
});

Deno.test("run: may be awaited again and again while other work is in flight", async () => {
  using p = await program({ n: 0 }, ({ wait }) => ({
    constraints: { c: { when: () => true, require: LOAD } },
    resolvers: {
      load: { requirement: "LOAD", resolve: () => wait(1000) },
      step: { requirement: "STEP", resolve: (_, { facts }) => facts.n++ },
    },
  }));
  for (let i = 0; i < 300; i++) await p.system.run({ type: "STEP" });
  assertEquals([p.facts.n, p.errors], [300, []]);
});

Deno.test("run: two resolvers that keep calling each other are stopped", async () => {
  const calling = (type) => () => void track(p.system.run({ type }));
  using p = await program({}, () => ({
    resolvers: {
      ping: { requirement: "PING", resolve: calling("PONG") },
      pong: { requirement: "PONG", resolve: calling("PING") },
    },
  }));
  await p.system.run({ type: "PING" });
  await p.system.settle();
  assertError(only(p.errors), "RUNAWAY_LOOP", "PING", "PONG");
});

Deno.test("run: of a requirement that is at rest runs it again, and sets no timer", async () => {
  let calls = 0;
  using p = await program({}, () => load(() => true, () => ++calls));
  using timers = stub(p.clock, "setTimeout");
  assertEquals([await p.system.run(LOAD), timers.calls], [2, []]);
});
