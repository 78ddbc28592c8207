import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, each, t } from "@setpoint/core";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { ManualClock } from "../../support/clock.ts";
import { assertError, track } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { wired, wiredModules } from "./setup.ts";
import { Wire } from "./wire.ts";

const LOAD = (id) => ({ type: "LOAD", id });

const users = (server, resolver = {}, item = {}) =>
  createModule("users", {
    schema: { facts: { ids: t.array().default([]) } },
    constraints: {
      c: each((f) => f.ids, (id) => ({ when: () => true, require: LOAD(id), ...item })),
    },
    resolvers: {
      r: { requirement: "LOAD", resolve: ({ id }, c) => server.ask(id, c.signal), ...resolver },
    },
  });

for (const key of [undefined, ({ id }) => id]) {
  Deno.test(`status, explain and retry take one requirement (key: ${!!key})`, async () => {
    const server = new Server();
    using both = await wiredModules({ modules: { app: users(server, { key }) } });
    const { mirror, poll } = both;
    let looks = 0;
    track(mirror.when(() => void (mirror.status(LOAD(1)), looks++)));
    mirror.facts.app.ids = [1, 2];
    await poll();
    await server.calls[1].fail(new Error("404"));
    await poll();
    assertEquals([looks, mirror.status(LOAD(1)).inflight], [2, 1]);
    for (const target of [LOAD(2), { type: "app.LOAD", id: 2 }, mirror.inspect().unmet[1].id]) {
      assertEquals(mirror.status(target).lastError.message, "404");
      assertStringIncludes(mirror.explain(target), "constraint: app.c[2]");
    }
    mirror.retry(LOAD(2));
    await poll();
    assertEquals(server.inputs, [1, 2, 2]);
  });
}

Deno.test("run gives the result, is withdrawn by its signal, and ends with the mirror", async () => {
  using warn = stub(console, "warn");
  const server = new Server();
  using both = await wired({ module: users(server) });
  const { mirror, poll } = both;
  const controller = new AbortController();
  const result = mirror.run(LOAD(1));
  const [withdrawn, odd, left] = [2, 3, 4]
    .map((id) => track(mirror.run(LOAD(id), id === 2 ? controller : undefined)));
  await poll();
  controller.abort("enough");
  await server.calls[0].reply(new Date(5));
  await server.calls[2].reply(() => {});
  await poll();
  assertEquals([await result, withdrawn.error, server.aborted[1]], [new Date(5), "enough", true]);
  assertError(odd.error, "NOT_CLONEABLE", "LOAD");
  mirror.destroy();
  assertError(await assertRejects(() => mirror.run(LOAD(5))), "DESTROYED");
  assertError(left.error, "DESTROYED");
  assertEquals(warn.calls, []);
});

Deno.test("run rejects with the resolver's error, which stays off the console", async () => {
  using log = stub(console, "error");
  const server = new Server();
  const wire = new Wire();
  using _system = serveSystem({ module: users(server) }, wire.worker);
  const [mirror] = await Promise.all([connectSystem(wire.page), wire.drain()]);
  const outcome = track(mirror.run(LOAD(1)));
  await wire.drain();
  await server.calls[0].fail(new RangeError("declined"));
  await wire.drain();
  assertEquals([outcome.error.name, outcome.error.message, log.calls], [
    "RangeError",
    "declined",
    [],
  ]);
});

Deno.test("T1, L1: polling and the slowing of a loop show on a mirror", async () => {
  const clock = new ManualClock();
  let calls = 0;
  const resolve = async () => {
    calls++;
    await new Promise((done) => clock.setTimeout(done, 1));
    throw new Error("503");
  };
  using polled = await wired({ module: users(null, { resolve }, { every: 99 }), clock });
  polled.mirror.facts.ids = [1];
  await polled.poll();
  await clock.advance(250);
  await polled.poll();
  assertEquals([calls, polled.mirror.isSettled], [3, true]);
  assertStringIncludes(polled.mirror.explain(LOAD(1)), "every");

  const errorBoundary = { onError: () => looping.system.retry() };
  using looping = await wired({ module: users(null, { resolve }), clock, errorBoundary });
  looping.mirror.facts.ids = [1];
  await looping.poll();
  await clock.advance(200);
  await looping.poll();
  assertError(looping.errors.at(-1), "FAST_LOOP", "LOAD");
  assertStringIncludes(looping.mirror.explain("LOAD"), "FAST_LOOP");
});
