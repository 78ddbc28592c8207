import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { batchAsApp, Journal, setRecordingJournal } from "../../../core/graph/mod.ts";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, track, untyped } from "../../support/harness.ts";
import { connectOver, wired } from "./setup.ts";
import { shop } from "./shop.ts";
import { Wire } from "./wire.ts";

Deno.test("a tick's calls are one message, and its answer is one, with only what changed", async () => {
  using env = await wired({ module: shop, initialFacts: { extra: ["large"] } });
  const { mirror, wire } = env;
  mirror.facts.extra = ["larger"];
  for (let i = 0; i < 100; i++) mirror.events.add({ by: 1 });
  await Promise.all([mirror.settle(), wire.drain()]);
  assertEquals(wire.page.posted.length, 1);
  const { facts, derived, works, constraints, statuses } = only(wire.worker.posted);
  assertEquals([facts, derived], [[["count", 100]], [["doubled", 200, false]]]);
  assertEquals([works, constraints, statuses], [undefined, undefined, undefined]);
});

Deno.test("an event takes its payload as it is then, and unsettles the mirror at once", async () => {
  using env = await wired({ module: shop });
  const { mirror, wire } = env;
  const seen: boolean[] = [];
  const waiting = mirror.when(() => !(seen[seen.length] = mirror.isSettled));
  const payload = { by: 1 };
  for (; payload.by <= 3; payload.by++) mirror.events.add(payload);
  assertEquals(seen, [true, false]);
  await Promise.all([waiting, wire.drain()]);
  assertEquals(mirror.facts.count, 6);
});

Deno.test("a burst of one event keeps its place among other calls, and each fails alone", async () => {
  using env = await wired({ module: shop });
  const { mirror, wire, errors } = env;
  for (const by of [1, -5, 2]) mirror.events.add({ by });
  mirror.events.keep([1, 2]);
  mirror.events.keep([3]);
  mirror.facts.count = 10;
  for (const by of [-11, 4]) mirror.events.add({ by });
  await wire.drain();
  assertEquals([mirror.facts.count, mirror.facts.extra], [14, [3]]);
  assertEquals(errors.map(({ message }) => /got (-\d)/.exec(message)?.[1]), ["-4", "-1"]);
});

Deno.test("a change that comes to nothing sends nothing", async () => {
  using env = await wired({ module: shop });
  env.system.facts.count = 1;
  env.system.facts.count = 0;
  await flush();
  assertEquals(env.wire.worker.posted, []);
});

Deno.test("a long cascade sends far fewer messages than it has passes", async () => {
  const module = createModule("climb", {
    schema: { facts: { at: t.number().default(0), to: t.number().default(0) } },
    constraints: {
      up: { when: (facts) => facts.at < facts.to, require: ({ at }) => ({ type: "STEP", at }) },
    },
    resolvers: { step: { requirement: "STEP", resolve: (_, { facts }) => void facts.at++ } },
  });
  using env = await wired({ module });
  env.mirror.facts.to = 500;
  await env.wire.drain();
  assertEquals([env.mirror.facts.at, env.wire.worker.posted.length], [500, 2]);
});

Deno.test("calls made while the worker is busy go in one message, and cost one computation", async () => {
  const computed: number[] = [];
  const module = createModule("slow", {
    schema: { facts: { n: t.number().default(0) } },
    derive: { heavy: (facts) => (computed.push(facts.n), facts.n) },
  });
  using env = await wired({ module });
  for (let n = 1; n <= 10; n++) {
    env.mirror.facts.n = n;
    await flush();
  }
  await env.wire.drain();
  assertEquals([computed, env.wire.page.posted.length], [[0, 1, 10], 2]);
});

Deno.test("a listener sees facts and derivations from one moment", async () => {
  using env = await wired({ module: shop, initialFacts: { count: 1 } });
  const { mirror, wire } = env;
  const seen: number[][] = [];
  const look = () => seen.push([mirror.facts.count, mirror.facts.price, mirror.derive.total]);
  mirror.subscribe(["count", "price", "total"], look);
  env.system.batch(() => Object.assign(env.system.facts, { count: 2, price: 3 }));
  await wire.drain();
  assertEquals(seen, [[2, 3, 6]]);
});

Deno.test("a write shows at once, and no older echo makes it jump back", async () => {
  using env = await wired({ module: shop });
  const { mirror, system, wire } = env;
  const seen: number[] = [];
  mirror.watch("count", (count) => seen.push(count));
  mirror.facts.count = 1;
  mirror.events.add({ by: 10 });
  assertEquals(seen, [1]);
  await wire.page.deliver();
  mirror.facts.count = 2;
  await wire.worker.deliver();
  assertEquals([system.facts.count, mirror.facts.count], [11, 2]);
  await wire.drain();
  assertEquals([seen, system.facts.count, mirror.derive.doubled], [[1, 2], 2, 4]);
});

Deno.test("a write of the value that the mirror shows still reaches the worker", async () => {
  using env = await wired({ module: shop });
  env.mirror.events.add({ by: 5 });
  env.mirror.facts.count = 0;
  await env.wire.drain();
  assertEquals([env.system.facts.count, env.mirror.facts.count], [0, 0]);
});

Deno.test("an object that the worker accepts keeps its identity", async () => {
  using env = await wired({ module: shop });
  const extra = env.mirror.facts.extra = { a: 1 };
  await env.wire.drain();
  assertStrictEquals(env.mirror.facts.extra, extra);
});

for (const validate of [true, false]) {
  Deno.test(`a refused write is taken back and reported, with validate: ${validate}`, async () => {
    using env = await wired({ module: shop, validate });
    const { mirror, wire, errors } = env;
    const seen: number[] = [];
    mirror.watch("count", (count) => seen.push(count));
    mirror.facts.count = 4;
    mirror.facts.count = -1;
    mirror.facts.extra = "kept";
    await wire.drain();
    assertEquals([seen, env.system.facts.extra], [[4, -1, 4], "kept"]);
    assertError(only(errors), "INVALID_FACT", '"count"', "at least 0");
  });
}

Deno.test("wrong names throw at once, and a wrong payload is reported", async () => {
  using env = await wired({ module: shop });
  const { mirror, wire, errors } = env;
  assertFails(() => untyped(mirror.facts).cuont = 1, "INVALID_FACT", '"cuont"');
  assertFails(() => untyped(mirror.derive).total = 1, "READ_ONLY");
  assertFails(() => mirror.dispatch({ type: "ad" } as never), "NO_HANDLER", '"ad"');
  mirror.events.add({ by: "2" as never });
  mirror.events.add({ by: 3 });
  await wire.drain();
  assertError(only(errors), "INVALID_EVENT", '"add"', '"by"');
  assertEquals(mirror.facts.count, 3);
});

Deno.test("an undo on the mirror reaches the worker, also when it unsets a fact", async () => {
  using env = await wired({ module: shop });
  const { mirror, system, wire } = env;
  const journal = new Journal();
  const outer = setRecordingJournal(journal);
  Object.assign(mirror.facts, { count: 7, extra: 1 });
  setRecordingJournal(outer);
  await wire.drain();
  assertEquals(system.facts.count, 7);
  batchAsApp(() => journal.undo());
  await wire.drain();
  assertEquals([system.facts.count, system.facts.$store.has("extra")], [0, false]);
});

Deno.test("settle() covers what was sent before it, and what listeners send in turn", async () => {
  using env = await wired({ module: shop });
  const { mirror, wire } = env;
  mirror.watch("count", () => mirror.facts.item = "pear");
  mirror.events.add({ by: 1 });
  const total = mirror.settle().then(() => mirror.derive.total);
  const outcome = track(total);
  await wire.page.deliver();
  assertEquals(outcome.state, "pending");
  await wire.drain();
  assertEquals(await total, 4);
});

Deno.test("settle(ms) keeps its limit when the worker is stuck, and names what is busy", async () => {
  using env = await wired({ module: shop, initialFacts: { item: "for ever" } });
  const error = await assertRejects(() => env.mirror.settle(0));
  assertError(error, "TIMEOUT", 'PRICE{"item":"for ever"} (price, running)');
});

Deno.test('the "throw" strategy rejects the mirror\'s settle()', async () => {
  using env = await wired({ module: shop, errorBoundary: { onResolverError: "throw" } });
  env.mirror.facts.item = "gone";
  const [error] = await Promise.all([assertRejects(env.mirror.settle), env.wire.drain()]);
  assertError(error, "USER_CODE_FAILED", "none left");
});

Deno.test("errors from before the mirror connected reach it", async () => {
  const wire = new Wire();
  const inWorker = harness();
  const initialFacts = { item: "gone" };
  using system = serveSystem({ module: shop, initialFacts, ...inWorker.options }, wire.worker);
  await system.settle();
  const { errors } = await connectOver(wire);
  for (const list of [errors, inWorker.errors]) assertError(only(list), "USER_CODE_FAILED");
});

Deno.test("the calls made just before destroy() are carried out, and effects see them", async () => {
  const saved: number[] = [];
  const module = createModule("saving", {
    schema: { facts: { n: t.number().default(0) } },
    effects: { save: { run: (facts) => void saved.push(facts.n) } },
  });
  using env = await wired({ module });
  env.mirror.facts.n = 1;
  env.mirror.destroy();
  await env.wire.drain();
  assertEquals([saved, env.system.isRunning], [[0, 1], false]);
});

Deno.test("a system that is destroyed in the worker sends its last state", async () => {
  using env = await wired({ module: shop });
  const pending = assertRejects(() => env.mirror.when(() => false));
  env.system.facts.count = 3;
  env.system.destroy();
  await env.wire.drain();
  assertError(await pending, "DESTROYED", "worker's system");
  assertEquals(env.mirror.derive.doubled, 6);
});

Deno.test("mirrors can share a port, and the system ends with the last", async () => {
  using first = await wired({ module: shop });
  const { system, wire } = first;
  const second = await connectOver<typeof shop>(wire);
  first.mirror.facts.count = 2;
  first.mirror.destroy();
  await wire.drain();
  assertEquals([second.mirror.facts.count, system.isRunning], [2, true]);
  second.mirror.destroy();
  await wire.drain();
  assertEquals(system.isRunning, false);
});

Deno.test("a connection that timed out leaves the system for the next", async () => {
  const wire = new Wire();
  using system = serveSystem({ module: shop }, wire.worker);
  await assertRejects(() => connectSystem(wire.page, { timeout: 1 }));
  const { mirror } = await connectOver<typeof shop>(wire);
  system.facts.count = 1;
  await wire.drain();
  assertEquals([mirror.facts.count, wire.worker.posted.length], [1, 1]);
});

Deno.test("a worker of another version is refused", async () => {
  const wire = new Wire();
  wire.worker.postMessage({ setpoint: 2, kind: "ready" });
  const [error] = await Promise.all([assertRejects(() => connectSystem(wire.page)), wire.drain()]);
  assertError(error, "INVALID_MESSAGE", "protocol 2");
});

Deno.test("an update that does not fit is not applied in part", async () => {
  using env = await wired({ module: shop });
  env.system.facts.count = 1;
  await flush();
  (only(env.wire.worker.waiting) as { derived: unknown[] }).derived.push(["unheard of", 1, false]);
  await env.wire.drain();
  assertError(only(env.errors), "INVALID_MESSAGE", "unheard of");
  assertEquals(env.mirror.facts.count, 0);
});

for (const end of ["page", "worker"] as const) {
  Deno.test(`a message that the ${end} cannot read leaves no call waiting`, async () => {
    using env = await wired({ module: shop });
    const pending = assertRejects(() => env.mirror.when(() => false));
    env.wire[end].dispatchEvent(new MessageEvent("messageerror"));
    await env.wire.drain();
    assert(String(await pending).includes("cannot be read"));
    assertEquals(env.errors.length, 1);
  });
}
