import { assert, assertEquals, assertInstanceOf, assertRejects } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { assertError, assertFails, only } from "../../support/harness.ts";
import { channel, listening, spawn } from "./setup.ts";
import { shop } from "./shop.ts";

type Shop = typeof shop;

const firstMessage = (worker: Worker) =>
  new Promise((resolve) => worker.addEventListener("message", resolve, { once: true }));

Deno.test("a system runs in a Worker", async () => {
  using worker = spawn();
  using mirror = await connectSystem<Shop>(worker);
  assertEquals({ ...mirror.derive }, { total: 0, doubled: 0 });
  mirror.facts.item = "apple";
  mirror.events.add({ by: 2 });
  mirror.dispatch({ type: "add", by: 1 });
  assertEquals(mirror.isSettled, false);
  await mirror.settle();
  assertEquals([mirror.derive.total, mirror.read("count"), mirror.isSettled], [15, 3, true]);
});

Deno.test("a namespaced system runs in a Worker", async () => {
  using worker = spawn("namespaced");
  using mirror = await connectSystem<{ left: Shop; right: Shop }>(worker);
  mirror.facts.left.item = "fig";
  mirror.events.left.add({ by: 2 });
  mirror.dispatch({ type: "add", by: 1 });
  await mirror.when((facts) => facts.left.price > 0);
  assertEquals([mirror.derive.left.total, mirror.read("right.doubled")], [9, 2]);
  assertEquals(mirror.facts.$store.get("right.count"), 1);
});

Deno.test("a system runs behind a MessagePort, beside other messages", async () => {
  using ports = channel();
  const { errors, options } = listening();
  const connecting = connectSystem<Shop>(ports.page, options);
  const system = serveSystem({ module: shop }, ports.worker);
  using mirror = await connecting;
  for (const message of [null, "hello", { kind: "bye" }]) {
    ports.page.postMessage(message);
    ports.worker.postMessage(message);
  }
  for (let i = 0; i < 10_000; i++) mirror.events.add({ by: 1 });
  await mirror.settle();
  assertEquals([system.facts.count, mirror.derive.doubled, errors], [10_000, 20_000, []]);
});

Deno.test("a worker that loads slowly misses nothing", async () => {
  using worker = spawn("slow");
  await firstMessage(worker);
  using mirror = await connectSystem<Shop>(worker);
  mirror.events.add({ by: 1 });
  await mirror.settle();
  assertEquals(mirror.facts.count, 1);
});

Deno.test("a mirror can connect long after the worker was ready", async () => {
  using worker = spawn();
  await firstMessage(worker);
  using mirror = await connectSystem<Shop>(worker);
  assertEquals(mirror.facts.count, 0);
});

Deno.test("a worker that never answers is given up on, after 10 seconds by default", async () => {
  using worker = spawn("silent");
  using time = new FakeTime();
  for (const [options, ms] of [[undefined, 10_000], [{ timeout: 50 }, 50]] as const) {
    const failure = assertRejects(() => connectSystem(worker, options));
    time.tick(ms);
    assertError(await failure, "TIMEOUT", `${ms} ms`, "serveSystem()");
  }
});

Deno.test("a worker that fails as it loads rejects the connection with the reason", async () => {
  for (const [mode, reason] of [["throws", "bad script"], ["invalid", '"count"']]) {
    using worker = spawn(mode);
    assertError(await assertRejects(() => connectSystem(worker)), "WORKER_CRASHED", reason);
  }
});

Deno.test("a system that cannot be made behind a port fails on both sides", async () => {
  using ports = channel();
  const options = { module: shop, initialFacts: { count: -1 } };
  assertFails(() => serveSystem(options, ports.worker), "INVALID_FACT");
  const error = assertError(await assertRejects(() => connectSystem(ports.page)), "WORKER_CRASHED");
  assertError(error.cause, "INVALID_FACT", '"count"');
});

Deno.test("errors keep their name, message, code and cause", async () => {
  using worker = spawn();
  const { errors, options } = listening();
  using mirror = await connectSystem<Shop>(worker, options);
  mirror.events.refuse();
  mirror.facts.item = "gone";
  await mirror.settle();
  assertEquals(mirror.facts.count, 0);
  const event = assertError(errors[0], "USER_CODE_FAILED", 'event "refuse"');
  const run = assertError(errors[1], "USER_CODE_FAILED", 'resolver "price"');
  assertEquals([run.source, run.sourceId, errors.length], ["resolver", "price", 2]);
  for (const error of [event.cause, run.cause, mirror.status("PRICE").lastError]) {
    assertInstanceOf(error, Error);
    assertEquals([error.name, error.message], ["OutOfStock", "none left"]);
    assertEquals(Reflect.get(error, "code"), "E_STOCK");
    assert(error.stack!.includes("shop.ts"));
    assertInstanceOf(error.cause, RangeError);
    assertEquals(error.cause.message, "shelf 4");
  }
});

Deno.test("a value nested to the limit makes the round trip", async () => {
  using worker = spawn();
  using mirror = await connectSystem<Shop>(worker);
  const nested = (depth: number) => Array.from({ length: depth }).reduce((inner) => [inner], 1);
  mirror.events.keep(nested(1000));
  assertFails(() => mirror.events.keep(nested(1001)), "NOT_CLONEABLE", '"keep"', "1000 levels");
  await mirror.settle();
  assertEquals((mirror.facts.extra as unknown[]).flat(1000), [1]);
});

const ENDINGS = {
  "the worker crashes": "WORKER_CRASHED",
  "the worker is terminated": "DESTROYED",
  "the mirror is destroyed": "DESTROYED",
};

for (const [ending, code] of Object.entries(ENDINGS)) {
  Deno.test(`when ${ending}, pending calls reject and later ones fail at once`, async () => {
    using worker = spawn();
    const { errors, options } = listening();
    using mirror = await connectSystem<Shop>(worker, options);
    mirror.facts.item = "for ever";
    await mirror.when(() => mirror.status("PRICE").isLoading);
    const calls = [() => mirror.settle(60_000), () => mirror.when((facts) => facts.price > 0)];
    const pending = calls.map((call) => assertRejects(call));

    if (ending.endsWith("crashes")) mirror.events.crash();
    else if (ending.endsWith("terminated")) worker.terminate();
    else mirror.destroy();

    for (const failure of pending) assertError(await failure, code);
    for (const call of calls) assertError(await assertRejects(call), code);
    assertFails(() => mirror.facts.count = 1, code);
    assertFails(() => mirror.events.add({ by: 1 }), code);
    assertFails(() => mirror.dispatch({ type: "add", by: 1 }), code);
    assertFails(() => mirror.retry(), code);
    const { isLoading, lastError } = mirror.status("PRICE");
    assertEquals([mirror.facts.item, isLoading, mirror.isSettled], ["for ever", false, true]);
    assertEquals(mirror.inspect().inflight, []);
    if (code === "DESTROYED") assertEquals([errors, lastError], [[], null]);
    else assertEquals(assertError(only(errors), code, "out of order"), lastError);
  });
}

Deno.test("a worker that closes itself ends the mirror", async () => {
  using worker = spawn("closing");
  using mirror = await connectSystem(worker);
  mirror.facts.done = true;
  assertError(await assertRejects(() => mirror.when(() => false)), "DESTROYED");
});

for (const end of ["page", "worker"] as const) {
  Deno.test(`closing the ${end}'s port ends the mirror and the system`, async () => {
    using ports = channel();
    const system = serveSystem({ module: shop }, ports.worker);
    using mirror = await connectSystem<Shop>(ports.page);
    const pending = [mirror, system].map((side) => assertRejects(() => side.when(() => false)));
    ports[end].close();
    for (const failure of pending) assertError(await failure, "DESTROYED");
  });
}

Deno.test("destroying the mirror destroys the worker's system", async () => {
  using worker = spawn();
  const mirror = await connectSystem<Shop>(worker);
  mirror.destroy();
  const { data } = await new Promise<MessageEvent>((resolve) => worker.onmessage = resolve);
  assertEquals(data, "destroyed");
});

Deno.test("what is not a port, or not a timeout, is refused", async () => {
  using ports = channel();
  assertFails(() => serveSystem({ module: shop }), "INVALID_PORT", "in a worker");
  assertError(await assertRejects(() => connectSystem({} as Worker)), "INVALID_PORT");
  const never = () => connectSystem(ports.page, { timeout: NaN });
  assertError(await assertRejects(never), "INVALID_SYSTEM", '"timeout"');
});
