import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { FakeTime } from "@std/testing/time";
import { assertType, type IsExact } from "@std/testing/types";
import { defineResource, haltSystem, startSystem } from "@setpoint/core/resources";
import { SetpointError } from "../../../core/error.ts";
import { advance, boom, codes, delay, never, recorder, throwBoom } from "./fixtures.ts";

Deno.test("a resource gets the dependencies it names, and the system is typed", async () => {
  const { system, errors } = await startSystem({
    url: defineResource({
      dependencies: ["port"],
      start: (deps: { port: number }) => ({ deps, text: `:${deps.port}` }),
      halt: (url) => assertType<IsExact<typeof url.text, string>>(true),
    }),
    port: defineResource({ start: () => Promise.resolve(80) }),
    other: { start: () => true },
  });
  assertType<IsExact<typeof system.port, number>>(true);
  assertEquals(system, { port: 80, other: true, url: { deps: { port: 80 }, text: ":80" } });
  assertEquals(errors.size, 0);
  // @ts-expect-error: `prot` is not among the parameters of `start`
  defineResource({ dependencies: ["prot"], start: (deps: { port: number }) => deps });
});

Deno.test("start-up and halting take the critical path, not the sum of the layers", async () => {
  using time = new FakeTime(0);
  const { resource } = recorder();
  const taking = (ms: number) => ({ start: () => delay(ms), halt: () => delay(ms) });
  const config = {
    slow: resource("slow", [], taking(100)),
    a: resource("a", [], taking(10)),
    b: resource("b", ["a"], taking(80)),
    c: resource("c", ["b", "slow"], taking(5)),
  };
  const times = startSystem(config).then(async ({ system }) => {
    const up = Date.now();
    await haltSystem(config, system);
    return [up, Date.now() - up];
  });
  await advance(time, 220);
  assertEquals(await times, [105, 105]);
});

Deno.test("a failure skips its dependents, but not those for which it is optional", async () => {
  const { log, resource } = recorder();
  const { system, errors } = await startSystem({
    db: resource("db", [], { start: throwBoom }),
    api: resource("api", ["db"]),
    http: resource("http", { required: ["api"], optional: ["api"] }),
    page: { dependencies: { optional: ["db"] }, start: (deps: object) => deps },
  });
  assertEquals(system, { db: undefined, api: undefined, http: undefined, page: { db: undefined } });
  assertEquals(codes(errors), { db: "boom", api: "DEPENDENCY_FAILED", http: "DEPENDENCY_FAILED" });
  assertStrictEquals(errors.get("db"), boom);
  assertEquals(errors.get("api")?.message, 'Resource "api" depends on "db", which failed.');
  assertEquals(log, []);
});

Deno.test("a failed assert prevents the start, and whatever is thrown becomes an Error", async () => {
  const { log, resource } = recorder();
  const { errors } = await startSystem({
    checked: { ...resource("checked"), assert: () => Promise.reject(boom) },
    text: { start: () => Promise.reject("no route") },
    nothing: { start: () => Promise.reject(undefined) },
  });
  assertEquals(codes(errors), {
    checked: "ASSERT_FAILED",
    text: "RESOURCE_FAILED",
    nothing: "RESOURCE_FAILED",
  });
  assertStrictEquals(errors.get("checked")?.cause, boom);
  assertEquals(errors.get("text")?.message, 'Resource "text" failed: no route');
  assertEquals(log, []);
});

Deno.test("a start that times out is aborted, and halted if it finishes after all", async () => {
  using time = new FakeTime();
  const { log, resource } = recorder();
  const signals: AbortSignal[] = [];
  const taking = (ms: number) => ({ start: (s: AbortSignal) => (signals.push(s), delay(ms)) });
  const config = {
    first: resource("first", [], taking(40)),
    second: resource("second", ["first"], taking(40)),
    late: resource("late", ["second"], taking(70)),
    next: resource("next", ["late"]),
  };
  const starting = startSystem(config, { timeout: 50 });
  await advance(time, 130);
  const { system, errors } = await starting;
  assertEquals(codes(errors), { late: "RESOURCE_TIMEOUT", next: "DEPENDENCY_FAILED" });
  assertEquals(signals.map(({ reason }) => reason), [undefined, undefined, errors.get("late")]);
  await advance(time, 20);
  await haltSystem(config, system);
  assertEquals(system.late, undefined);
  assertEquals(log, ["+first", "+second", "+late", "-late", "-second", "-first"]);
});

Deno.test("a resource given up on during its assert never starts", async () => {
  const { log, resource } = recorder();
  const gate = Promise.withResolvers<void>();
  await startSystem({ a: { ...resource("a"), assert: () => gate.promise } }, { timeout: 0 });
  gate.resolve();
  await delay();
  assertEquals(log, []);
});

Deno.test("an abort ends start-up at once, and a late halt's error is logged", async () => {
  using logged = stub(console, "error");
  const { log, resource } = recorder();
  const controller = new AbortController();
  const gate = Promise.withResolvers<void>();
  const starting = startSystem({
    up: resource("up"),
    hung: resource("hung", [], { start: never }),
    late: resource("late", [], { start: () => gate.promise, halt: throwBoom }),
    next: resource("next", { optional: ["hung"] }),
  }, { signal: controller.signal });
  await delay();
  controller.abort("shutting down");
  const { system, errors } = await starting;
  assertEquals(codes(errors), {
    hung: "START_ABORTED",
    late: "START_ABORTED",
    next: "START_ABORTED",
  });
  assertEquals([system.up, errors.get("hung")?.cause], ["up", "shutting down"]);
  gate.resolve();
  await delay();
  assertEquals(log, ["+up", "+late"]);
  assertEquals(logged.calls.map(({ args: [error] }) => [error.code, error.cause]), [
    ["HALT_FAILED", boom],
  ]);
});

Deno.test("a signal that has already aborted starts nothing", async () => {
  const { log, resource } = recorder();
  const { errors } = await startSystem({ a: resource("a") }, { signal: AbortSignal.abort() });
  assertEquals([log, codes(errors)], [[], { a: "START_ABORTED" }]);
});

Deno.test("a timeout too long for a timer is no timeout", async () => {
  for (const timeout of [2 ** 31, Infinity]) {
    assertEquals((await startSystem({ a: { start: () => delay(5) } }, { timeout })).errors.size, 0);
  }
});

Deno.test("a mistake in the config or the options rejects before anything starts", async () => {
  const { log, resource } = recorder();
  const a = resource("a");
  const mistakes: [string, object, object?][] = [
    ["UNKNOWN_DEPENDENCY", { b: resource("b", ["toString"]) }],
    ["UNKNOWN_DEPENDENCY", { b: resource("b", { optional: ["c"] }) }],
    ["DEPENDENCY_CYCLE", { b: resource("b", ["b"]) }],
    ["INVALID_RESOURCE", { b: undefined }],
    ["INVALID_RESOURCE", { b: {} }],
    ["INVALID_RESOURCE", { b: { ...a, dependencies: "a" } }],
    ["INVALID_OPTION", {}, { concurrency: 0 }],
    ["INVALID_OPTION", {}, { concurrency: NaN }],
    ["INVALID_OPTION", {}, { timeout: -1 }],
  ];
  for (const [code, rest, options] of mistakes) {
    const error = await assertRejects(() => startSystem({ a, ...rest }, options), SetpointError);
    assertEquals(error.code, code);
  }
  assertEquals(log, []);
});

Deno.test("ids that objects inherit are ordinary ids", async () => {
  const { system } = await startSystem({
    ["__proto__"]: { start: () => ({ polluted: true }) },
    constructor: { dependencies: ["__proto__"], start: (deps: object) => Object.keys(deps) },
  });
  assertEquals(Object.entries(system), [
    ["__proto__", { polluted: true }],
    ["constructor", ["__proto__"]],
  ]);
  assert(!("polluted" in system));
});

Deno.test("a chain and a fan of 10,000 start and halt", async () => {
  for (const parentOf of [(n: number) => n - 1, () => 0]) {
    const { log, resource } = recorder();
    const ids = Array.from({ length: 10_000 }, (_, n) => `r${n}`);
    const config = Object.fromEntries(
      ids.map((id, n) => [id, resource(id, n ? [ids[parentOf(n)]] : [])]),
    );
    await haltSystem(config, (await startSystem(config)).system);
    assertEquals([log.length, log[0], log.at(-1)], [20_000, "+r0", "-r0"]);
  }
});
