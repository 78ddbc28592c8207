import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { assertType, type IsExact } from "@std/testing/types";
import { createSystemManager, type ManagedSystem } from "@setpoint/core/resources";
import { SetpointError } from "../../../core/error.ts";
import { boom, codes, delay, never, recorder, throwBoom } from "./fixtures.ts";

Deno.test("a manager starts once, on demand, and tells its listeners of each change", async () => {
  let starts = 0;
  const manager = createSystemManager({ count: { start: () => ++starts } });
  assertType<IsExact<ManagedSystem<typeof manager>, { count: number }>>(true);
  const { getSystem, destroySystem, isStarting, isStarted, getCurrentSystem } = manager;
  const heard: boolean[][] = [];
  const stop = manager.subscribe(() => heard.push([isStarting(), isStarted()]));
  await destroySystem();
  assertEquals([starts, getCurrentSystem(), manager.getStartupErrors()], [0, null, null]);

  const [first, second] = await Promise.all([getSystem(), getSystem()]);
  assertStrictEquals(first, second);
  assertStrictEquals(getCurrentSystem(), first);
  await destroySystem();
  stop();
  assertEquals(await getSystem(), { count: 2 });
  assertEquals(heard, [[true, false], [false, true], [false, false]]);
});

Deno.test("destroying during start-up aborts it, waits, and halts in order", async () => {
  const { log, resource } = recorder();
  const gate = Promise.withResolvers<void>();
  let signal: AbortSignal | undefined;
  const manager = createSystemManager({
    db: resource("db"),
    api: resource("api", ["db"], { start: (given) => (signal = given, gate.promise) }),
    http: resource("http", ["api"]),
  });
  const system = manager.getSystem();
  await delay();
  const destroyed = manager.destroySystem();
  assertEquals(signal?.aborted, true);
  setTimeout(gate.resolve);
  await destroyed;
  assertEquals(log, ["+db", "+api", "-api", "-db"]);
  assertEquals((await assertRejects(() => system, SetpointError)).code, "START_ABORTED");
  assertEquals([manager.getCurrentSystem(), manager.getStartupErrors()], [null, null]);
});

Deno.test("timeout bounds a destroy that waits for a start that never ends", async () => {
  const { log, resource } = recorder();
  const config = { db: resource("db"), hung: resource("hung", ["db"], { start: never }) };
  const manager = createSystemManager(config, { timeout: 20 });
  manager.getSystem();
  await delay();
  await manager.destroySystem();
  assertEquals(log, ["+db", "-db"]);
});

Deno.test("a new system starts only when the old one has halted", async () => {
  const { log, resource } = recorder();
  const manager = createSystemManager({
    port: resource("port", [], { start: () => delay(), halt: delay }),
  });
  await manager.getSystem();
  manager.destroySystem();
  manager.getSystem();
  manager.destroySystem();
  await manager.getSystem();
  manager.destroySystem();
  await manager.destroySystem();
  assertEquals(log, ["+port", "-port", "+port", "-port"]);
});

Deno.test("failures are logged and kept, and a destroy allows a new start", async () => {
  using logged = stub(console, "error");
  let attempts = 0;
  const manager = createSystemManager({
    flaky: { start: () => attempts++ ? "up" : throwBoom(), halt: throwBoom },
  });
  await manager.getSystem();
  assertEquals((await manager.getSystem()).flaky, undefined);
  assertEquals(codes(manager.getStartupErrors()), { flaky: "boom" });
  await manager.destroySystem();
  assertEquals((await manager.getSystem()).flaky, "up");
  assertEquals(manager.getStartupErrors(), new Map());
  await manager.destroySystem();
  assertEquals(logged.calls.map(({ args }) => args[1]), [boom, boom]);
});

Deno.test("after a rejection, the next getSystem tries again", async () => {
  using _logged = stub(console, "error");
  const { resource } = recorder();
  const manager = createSystemManager({ a: resource("a", ["missing"]) });
  await assertRejects(manager.getSystem, SetpointError, '"missing"');
  assertEquals(codes(manager.getStartupErrors()), { a: "UNKNOWN_DEPENDENCY" });
  assertEquals([manager.isStarting(), manager.isStarted()], [false, false]);
  manager.config.a = resource("a");
  assertEquals(await manager.getSystem(), { a: "a" });
});

Deno.test("a listener that throws is logged, and stops neither start-up nor the others", async () => {
  using logged = stub(console, "error");
  const manager = createSystemManager({ a: { start: () => 1 } });
  let heard = 0;
  manager.subscribe(throwBoom);
  manager.subscribe(() => heard++);
  assertEquals(await manager.getSystem(), { a: 1 });
  assertEquals([heard, logged.calls.length], [2, 2]);
});

Deno.test("a start-up that is destroyed logs its failures, and not what it aborted", async () => {
  using logged = stub(console, "error");
  const manager = createSystemManager({
    broken: { start: throwBoom },
    slow: {
      start: (_: unknown, { signal }: { signal: AbortSignal }) =>
        new Promise((_, reject) => signal.onabort = () => reject(signal.reason)),
    },
    later: { dependencies: ["slow"], start() {} },
  });
  const system = manager.getSystem();
  await delay();
  await manager.destroySystem();
  await assertRejects(() => system, SetpointError, "destroySystem()");
  assertEquals(logged.calls.map(({ args }) => args), [['Resource "broken" failed:', boom]]);
});
