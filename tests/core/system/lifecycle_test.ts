import { assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started, track } from "../../support/harness.ts";
import { counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

Deno.test("the flags follow the system's life, and ready does not wait for runs", async () => {
  const module = loader(new Server());
  const system = createSystem({ module, initialFacts: { id: 1 } });
  const flags = () => [system.isInitialized, system.isRunning, system.isReady];
  const ready = track(system.whenReady());
  await flush();
  assertEquals([flags(), ready.state], [[true, false, false], "pending"]);
  system.start();
  assertEquals(flags(), [true, true, false]);
  await flush();
  assertEquals([flags(), ready.state, system.isSettled], [[true, true, true], "resolved", false]);
  system[Symbol.dispose]();
  assertEquals([system.isRunning, system.isSettled], [false, true]);
});

Deno.test("a system with nothing to reconcile still becomes ready", async () => {
  using system = createSystem({ module: counter });
  system.start();
  await system.whenReady();
  assertEquals(system.isReady, true);
});

Deno.test("whenReady() does not hang when the system is destroyed first", async () => {
  const system = createSystem({ module: counter });
  const ready = track(system.whenReady());
  system.destroy();
  await flush();
  assertEquals(ready.state === "pending", false);
});

Deno.test("a destroyed system cannot be started", () => {
  const system = createSystem({ module: counter });
  system.destroy();
  assertFails(() => system.start(), "DESTROYED", "destroyed");
});

Deno.test("module hooks get the system, once for each change of state", () => {
  const seen: [string, unknown][] = [];
  const hook = (name: string) => (system: unknown) => void seen.push([name, system]);
  const module = createModule("m", {
    schema: { facts: {} },
    hooks: { onInit: hook("init"), onStart: hook("start"), onStop: hook("stop") },
  });
  const system = createSystem({ module });
  for (const step of ["stop", "start", "start", "stop", "stop", "start", "destroy"] as const) {
    system[step]();
  }
  assertEquals(seen.map(([name]) => name), ["init", "start", "stop", "start", "stop"]);
  for (const [, given] of seen) assertStrictEquals(given, system);
});

Deno.test("createSystem needs a module", () => {
  assertFails(() => createSystem({} as never), "INVALID_SYSTEM", "module");
  assertFails(() => createSystem({ module: {} } as never), "INVALID_SYSTEM", "module");
});

Deno.test("systems do not share default objects", () => {
  const module = createModule("m", {
    schema: {
      facts: {
        list: t.array<number>().default([]),
        bag: t.object<{ list: number[] }>().default({ list: [] }),
      },
    },
  });
  using one = createSystem({ module });
  using two = createSystem({ module });
  one.facts.list.push(1);
  one.facts.bag.list.push(1);
  assertEquals({ ...two.facts }, { list: [], bag: { list: [] } });
});

Deno.test("hydrate() loads facts before the start, over initialFacts", async () => {
  const server = new Server<number, string>();
  using system = createSystem({ module: loader(server), initialFacts: { id: 1, note: "kept" } });
  await system.hydrate(() => Promise.resolve({ id: 2 }));
  assertEquals(system.facts.note, "kept");
  await started(system);
  assertEquals(server.inputs, [2]);
});

Deno.test("hydrate() checks everything first, even with validate: false", async () => {
  using system = createSystem({ module: counter, validate: false });
  const bad = track(system.hydrate(() => ({ count: 1, label: 2 }) as never));
  const failed = track(system.hydrate(() => Promise.reject(new Error("disk"))));
  await flush();
  assertError(bad.error, "INVALID_FACT", "label");
  assertEquals([failed.state, system.facts.count], ["rejected", 0]);
});

Deno.test("hydrate() is refused once the system runs", async () => {
  using system = await started(createSystem({ module: counter }));
  const late = track(Promise.try(() => system.hydrate(() => ({ count: 1 }))));
  await flush();
  assertError(late.error, "INVALID_SYSTEM", "hydrate", "start");
  assertEquals(system.facts.count, 0);
});

Deno.test("an async onInit holds the first pass, whenReady() and settle()", async () => {
  for (const outcome of ["reply", "fail"] as const) {
    const [server, storage] = [new Server<number, string>(), new Server()];
    const { errors, options } = harness();
    using system = createSystem({
      module: loader(server),
      initialFacts: { id: 1 },
      plugins: [{ name: "storage", onInit: () => storage.ask() }],
      ...options,
    });
    system.start();
    const waits = [track(system.whenReady()), track(system.settle())];
    await flush();
    assertEquals([server.inputs, waits.map((w) => w.state)], [[], ["pending", "pending"]]);
    system.facts.id = 0;
    await storage.calls[0][outcome]();
    assertEquals([server.inputs, waits.map((w) => w.state)], [[], ["resolved", "resolved"]]);
    if (outcome === "fail") assertEquals(only(errors).sourceId, "storage");
  }
});
