import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { loading } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

const schema = { facts: { a: t.number().default(0), b: t.number().default(0) } };
type Facts = { a: number; b: number };
type Constraint = {
  when(facts: Facts): boolean | Promise<boolean>;
  require: unknown;
  bind?(facts: Facts): object;
  [option: string]: unknown;
};

/** Runs `constraints` against one resolver that sends every requirement to a server. */
async function running(constraints: Record<string, Constraint>, resolver: object = {}) {
  const server = new Server<unknown>();
  const env = harness();
  const module = createModule("m", {
    schema,
    constraints: constraints as object as Record<string, never>,
    resolvers: {
      r: { requirement: () => true, resolve: (req, c) => server.ask(req, c.signal), ...resolver },
    },
  });
  const system = await started(createSystem({ module, ...env.options }));
  const set = (facts: Partial<Facts>) => (Object.assign(system.facts, facts), flush());
  return { server, system, set, ...env };
}

const [X, Y] = [{ type: "X" }, { type: "Y" }];
const always = () => true;

Deno.test("require: a requirement, a list, null, or a function giving one of those", async () => {
  for (const [value, expected] of [[X, [X]], [[X, Y], [X, Y]], [null, []], [[], []]]) {
    for (const require of [value, () => value]) {
      const { server, errors } = await running({ c: { when: always, require } });
      assertEquals([server.inputs, errors], [expected, []]);
    }
  }
});

Deno.test("require: is not called while when is false", async () => {
  const { errors } = await running({ c: { when: () => false, require: () => JSON.parse("{") } });
  assertEquals(errors, []);
});

Deno.test("bind: joins every payload, and what it reads is an input", async () => {
  const { server, set } = await running({
    c: { when: always, require: [X, Y], bind: ({ a }) => ({ a }) },
  });
  await set({ a: 1 });
  assertEquals(server.inputs, [0, 1].flatMap((a) => [{ ...X, a }, { ...Y, a }]));
  assertEquals([server.aborted, X], [[true, true, false, false], { type: "X" }]);
});

Deno.test("disable() withdraws a constraint's work, and enable() brings it back", async () => {
  const { server, system } = await loading();
  system.constraints.disable("needsProfile");
  await flush();
  assertEquals([server.aborted, system.inspect().unmet], [[true], []]);
  system.facts.id = 2;
  await flush();
  system.constraints.enable("needsProfile");
  await flush();
  assertEquals(server.inputs, [1, 2]);
  assertFails(() => system.constraints.disable("ghost" as never), "UNKNOWN_NAME", "ghost");
});

Deno.test("async when: holds settle(), and an outdated answer is ignored", async () => {
  const checks = new Server<number, boolean>();
  const { server, system, set, clock } = await running({
    c: { when: ({ a }) => checks.ask(a), require: X },
  });
  await set({ a: 1 });
  await checks.calls[0].reply(true);
  assertEquals([checks.inputs, server.inputs, system.isSettled], [[0, 1], [], false]);
  await checks.calls[1].reply(false);
  assertEquals([server.inputs, system.isSettled, clock.waits], [[], true, []]);
  await set({ a: 2 });
  await checks.calls[2].reply(true);
  assertEquals(server.inputs, [X]);
});

Deno.test("async when: what require reads is an input too", async () => {
  const { server, set } = await running({
    c: { when: () => Promise.resolve(true), require: ({ b }: Facts) => ({ ...X, b }) },
  });
  await set({ b: 1 });
  assertEquals([server.inputs, server.aborted], [[{ ...X, b: 0 }, { ...X, b: 1 }], [true, false]]);
});

Deno.test("async when: a run is not restarted by a second yes", async () => {
  const { server, set } = await running({
    c: { when: ({ a }) => Promise.resolve(a >= 0), require: { ...X, id: 1 } },
  });
  await set({ a: 1 });
  assertEquals(server.aborted, [false]);
  await set({ a: -1 });
  assertEquals(server.aborted, [true]);
});

Deno.test("async when: deps name what is read after an await", async () => {
  const { server, set } = await running({
    c: { async: true, deps: ["a"], when: async (f) => (await 0, f.a > 0), require: X },
  });
  await set({ a: 1 });
  assertEquals(server.inputs, [X]);
});

Deno.test("async when: times out after 5 s or its own limit, and a late yes is ignored", async () => {
  for (const timeout of [undefined, 30]) {
    const checks = new Server<void, boolean>();
    const { server, system, clock, errors } = await running({
      slow: { when: () => checks.ask(), require: X, timeout },
    });
    await clock.advance((timeout ?? 5000) - 1);
    assertEquals(errors, []);
    await clock.advance(1);
    assertEquals(assertError(only(errors), "TIMEOUT", "slow").source, "constraint");
    await checks.calls[0].reply(true);
    assertEquals([server.inputs, system.isSettled], [[], true]);
  }
});

Deno.test("async when: stop() drops the question, and start() asks it again", async () => {
  const checks = new Server<void, boolean>();
  const { server, system, clock } = await running({ c: { when: () => checks.ask(), require: X } });
  system.stop();
  await checks.calls[0].reply(true);
  assertEquals([server.inputs, clock.waits], [[], []]);
  await started(system);
  await checks.calls.at(-1)!.reply(true);
  assertEquals(server.inputs, [X]);
});

Deno.test("after: is held while the other evaluates, is debounced, runs and retries", async () => {
  const checks = new Server<void, boolean>();
  const { server, system, clock } = await running({
    second: { when: always, require: Y, after: ["first"], priority: 10 },
    first: { when: () => checks.ask(), require: X, debounce: 10 },
  }, { retry: { attempts: 2, backoff: "linear" } });
  assertEquals(only(system.inspect().unmet).state, "held");
  await checks.calls[0].reply(true);
  await clock.advance(10);
  await server.calls[0].fail();
  await clock.advance(100);
  assertEquals(server.inputs, [X, X]);
  await server.calls[1].reply();
  assertEquals(server.inputs, [X, X, Y]);
});

Deno.test("after: is released when the other is inactive, fails, is cancelled or disabled", async () => {
  for (const how of ["inactive", "fails", "cancelled", "disabled"]) {
    const { server, system, set } = await running({
      first: { when: ({ a }) => how !== "inactive" && a === 0, require: X },
      second: { when: always, require: Y, after: ["first"] },
    });
    if (how === "fails") await server.calls[0].fail();
    if (how === "disabled") system.constraints.disable("first");
    await set({ a: how === "cancelled" ? 1 : 0 });
    assertEquals(server.inputs.at(-1), Y, how);
  }
});

Deno.test("after: a chain runs in order, however it is declared", async () => {
  const Z = { type: "Z" };
  const { server } = await running({
    z: { when: always, require: Z, after: ["y"] },
    y: { when: always, require: Y, after: ["x"] },
    x: { when: always, require: X },
  });
  assertEquals(server.inputs, [X]);
  await server.calls[0].reply();
  assertEquals(server.inputs, [X, Y]);
  await server.calls[1].reply();
  assertEquals(server.inputs, [X, Y, Z]);
});

Deno.test("after: waits for a claimed run, though its constraint is no longer active", async () => {
  const server = new Server<string>();
  const module = createModule("m", {
    schema,
    constraints: {
      first: { when: ({ a }) => a === 0, require: X },
      second: { when: always, require: Y, after: ["first"] },
    },
    resolvers: {
      r: { requirement: always, resolve: (r, c) => (c.facts.a = 1, server.ask(r.type)) },
    },
  });
  using _system = await started(createSystem({ module }));
  assertEquals(server.inputs, ["X"]);
  await server.calls[0].reply();
  assertEquals(server.inputs, ["X", "Y"]);
});

Deno.test("debounce: only a requirement that stays wanted runs", async () => {
  const { server, system, set, clock } = await running({
    c: {
      when: ({ a, b }) => a > 0 && b >= 0,
      require: ({ a }: Facts) => ({ ...X, a }),
      debounce: 100,
    },
  });
  for (const a of [1, 2, 3]) {
    await set({ a });
    await clock.advance(99);
  }
  await set({ b: 1 });
  assertEquals([server.inputs, system.isSettled, system.status("X").pending], [[], false, 1]);
  await clock.advance(1);
  assertEquals(server.inputs, [{ ...X, a: 3 }]);
  await set({ a: 4 });
  await set({ a: 0 });
  assertEquals([clock.waits, system.isSettled], [[], true]);
});

Deno.test("debounce: stop() clears the wait, and start() begins it again", async () => {
  const { server, system, clock } = await running({
    c: { when: always, require: X, debounce: 50 },
  });
  system.stop();
  assertEquals(clock.waits, []);
  await started(system);
  await clock.advance(50);
  assertEquals(server.inputs, [X]);
});
