import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, only, started } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

const schema = { facts: { a: t.number().default(0), b: t.number().default(0) } };

Deno.test("R1: one pass, a microtask later, visits only what depends on the change", async () => {
  const seen: string[] = [];
  const module = createModule("m", {
    schema,
    constraints: {
      onA: { when: (facts) => !seen.push(`constraint a=${facts.a}`), require: null },
      onB: { when: (facts) => !seen.push(`constraint b=${facts.b}`), require: null },
    },
    effects: {
      onA: { run: (facts) => void seen.push(`effect a=${facts.a}`) },
      onB: { run: (facts) => void seen.push(`effect b=${facts.b}`) },
    },
  });
  using system = await started(createSystem({ module }));
  seen.length = 0;
  system.facts.a = 1;
  system.facts.a = 2;
  assertEquals(seen, []);
  await Promise.resolve();
  assertEquals(seen.sort(), ["constraint a=2", "effect a=2"]);
});

Deno.test("R1: work starts by priority, then as declared, whatever the order of writes", async () => {
  const seen: unknown[] = [];
  const needs = (fact: "a" | "b", name: string, priority?: number) => ({
    when: (facts: { a: number; b: number }) => facts[fact] > 0,
    require: { type: "X", name },
    priority,
  });
  const module = createModule("m", {
    schema,
    constraints: {
      low: needs("b", "low", -1),
      first: needs("a", "first"),
      second: needs("b", "second"),
      high: needs("a", "high", 10),
    },
    resolvers: { r: { requirement: "X", resolve: (req) => void seen.push(req.name) } },
  });
  using system = await started(createSystem({ module }));
  system.facts.b = 1;
  system.facts.a = 1;
  await system.settle();
  assertEquals(seen, ["high", "first", "second", "low"]);
});

Deno.test("R1: a pass sees what a run wrote before each await", async () => {
  const server = new Server();
  const seen: number[] = [];
  const module = createModule("m", {
    schema,
    constraints: { c: { when: () => true, require: { type: "X" } } },
    effects: { e: { run: (facts) => void (facts.a && seen.push(facts.a)) } },
    resolvers: {
      r: {
        requirement: "X",
        async resolve(_, { facts }) {
          for (const step of [1, 2]) {
            facts.a = step;
            await server.ask();
          }
        },
      },
    },
  });
  using _system = await started(createSystem({ module }));
  assertEquals(seen, [1]);
  await server.calls[0].reply();
  assertEquals(seen, [1, 2]);
});

Deno.test("R1: a pass does not start what an earlier run has just made unwanted", async () => {
  const server = new Server<string>();
  const module = createModule("m", {
    schema,
    constraints: {
      one: { when: (facts) => facts.a === 0, require: { type: "TAKE", by: "one" } },
      two: { when: (facts) => facts.a === 0, require: { type: "TAKE", by: "two" } },
    },
    resolvers: {
      take: { requirement: "TAKE", resolve: (req, { facts }) => (facts.a++, server.ask(req.by)) },
    },
  });
  using _system = await started(createSystem({ module }));
  assertEquals(server.inputs, ["one"]);
});

/** Wants one requirement for each payload in the `payloads` fact. */
function emitter(server: Server<unknown>, key?: () => string) {
  return createModule("emitter", {
    schema: { facts: { payloads: t.array<object>().default(() => []) } },
    constraints: {
      each: {
        when: () => true,
        require: (facts) => facts.payloads.map((payload) => ({ type: "X", ...payload })),
      },
    },
    resolvers: { r: { requirement: "X", key, resolve: (req, c) => server.ask(req, c.signal) } },
  });
}

async function identitiesOf(...payloads: object[]): Promise<number> {
  const server = new Server<unknown>();
  const { errors, options } = harness();
  const module = emitter(server);
  using _system = await started(createSystem({ module, initialFacts: { payloads }, ...options }));
  assertEquals(errors, []);
  return server.calls.length;
}

Deno.test("R2: payloads that are equal by value are one requirement", async () => {
  const rich = () => ({ v: [new Date(5), new Map([[1, { x: 1 }]]), new Set([1n]), NaN] });
  assertEquals(await identitiesOf(rich(), rich()), 1);
  assertEquals(await identitiesOf({ a: 1, b: { c: 1, d: 2 } }, { b: { d: 2, c: 1 }, a: 1 }), 1);
});

Deno.test("R2: payloads that differ in any way are different requirements", async () => {
  // deno-fmt-ignore
  const values = [
    1, "1", 1n, 2n, [1], ["1"], { 0: 1 }, true, "true", null, "null", NaN, Infinity, "", [], {}, [[]],
    new Date(1), new Date(2), new Date(1).toISOString(), new Map(), new Map([[1, 1]]),
    new Map([[1, 2]]), new Set(), new Set([1]), new Set([2]), ["a,b"], ["a", "b"], [1, 2], [2, 1], [12],
    { a: "1,b:2" }, { a: 1, b: 2 }, { "a:1,b": 2 }, { a: '1","b":"2' }, { a: "1", b: "2" },
  ];
  assertEquals(await identitiesOf(...values.map((v) => ({ v }))), values.length);
  assertEquals(await identitiesOf({ a: 1 }, { b: 1 }, { a: 1, b: 1 }, {}), 4);
});

Deno.test("R2: a payload that contains itself is handled or reported, never a hang", async () => {
  const cyclic = { self: {} };
  cyclic.self = cyclic;
  const server = new Server<unknown>();
  const { errors, options } = harness();
  using system = await started(createSystem({ module: emitter(server), ...options }));
  system.facts.payloads = [cyclic];
  await flush();
  assertEquals(server.calls.length + errors.length, 1);
});

Deno.test("R2: an equal requirement, emitted again, keeps its run", async () => {
  const server = new Server<unknown>();
  using system = await started(createSystem({ module: emitter(server) }));
  for (let i = 0; i < 3; i++) {
    system.facts.payloads = [{ at: new Date(1) }];
    await flush();
  }
  assertEquals(server.aborted, [false]);
});

Deno.test("R2: a resolver's key is the identity", async () => {
  const server = new Server<unknown>();
  using system = await started(createSystem({ module: emitter(server, () => "same") }));
  system.facts.payloads = [{ n: 1 }, { n: 2 }];
  await flush();
  system.facts.payloads = [{ n: 3 }];
  await flush();
  assertEquals(server.aborted, [false]);
});

Deno.test("R2: equal keys of two resolvers do not collide", async () => {
  const seen: string[] = [];
  const resolver = (type: string) => ({
    requirement: type,
    key: () => "same",
    resolve: () => void seen.push(type),
  });
  const module = createModule("m", {
    schema,
    constraints: { c: { when: () => true, require: [{ type: "A" }, { type: "B" }] } },
    resolvers: { a: resolver("A"), b: resolver("B") },
  });
  using _system = await started(createSystem({ module }));
  assertEquals(seen, ["A", "B"]);
});

Deno.test("R2: two constraints share one run, which lives while either wants it", async () => {
  const server = new Server();
  const module = createModule("m", {
    schema,
    constraints: {
      one: { when: (facts) => facts.a === 0, require: { type: "X", id: 1 } },
      two: { when: (facts) => facts.b === 0, require: { type: "X", id: 1 } },
    },
    resolvers: { r: { requirement: "X", resolve: (_, c) => server.ask(undefined, c.signal) } },
  });
  using system = await started(createSystem({ module }));
  system.facts.a = 1;
  await flush();
  assertEquals(server.aborted, [false]);
  assertEquals(only(system.inspect().unmet).fromConstraint, "two");
  system.facts.a = 0;
  system.facts.b = 1;
  await flush();
  assertEquals(server.aborted, [false], "handed from one constraint to the other in one pass");
  system.constraints.disable("one");
  await flush();
  assertEquals(server.aborted, [true]);
});

Deno.test("R2: each module instance has its own identities", async () => {
  const server = new Server<unknown>();
  const module = emitter(server);
  using system = await started(createSystem({ modules: { left: module, right: module } }));
  system.facts.left.payloads = system.facts.right.payloads = [{ n: 1 }];
  await flush();
  assertEquals(new Set(system.inspect().unmet.map(({ id }) => id)).size, 2);
  system.facts.left.payloads = [];
  await flush();
  assertEquals(server.aborted, [true, false]);
});

Deno.test("R3: a requirement runs once each time it becomes wanted", async () => {
  let runs = 0;
  const module = createModule("m", {
    schema,
    constraints: { c: { when: (facts) => facts.a > 0, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: () => void runs++ } },
  });
  using system = await started(createSystem({ module }));
  const seen = [];
  for (const a of [1, 2, 3, 0, 1]) {
    system.facts.a = a;
    await system.settle();
    seen.push(runs);
  }
  assertEquals(seen, [1, 1, 1, 1, 2]);
  assertEquals(only(system.inspect().unmet).state, "done");
});

Deno.test("R3: requeue() runs it again, for as long as it is wanted", async () => {
  const module = createModule("m", {
    schema,
    constraints: { c: { when: (facts) => facts.a < 3, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: (_, c) => (c.facts.a++, c.requeue()) } },
  });
  using system = await started(createSystem({ module }));
  assertEquals([system.facts.a, system.isSettled], [3, true]);
});

Deno.test("R3: a run that claims, makes progress and lets go is run again", async () => {
  const module = createModule("m", {
    schema: { facts: { page: t.number().default(0), busy: t.boolean().default(false) } },
    constraints: {
      c: { when: (facts) => !facts.busy && facts.page < 300, require: { type: "X" } },
    },
    resolvers: {
      r: {
        requirement: "X",
        async resolve(_, { facts }) {
          facts.busy = true;
          await Promise.resolve();
          facts.page++;
          facts.busy = false;
        },
      },
    },
  });
  using system = await started(createSystem({ module }));
  await system.settle();
  assertEquals(system.facts.page, 300);
});

Deno.test("R3: invalidated while it runs, it runs again when that run ends, not beside it", async () => {
  const server = new Server();
  const module = createModule("m", {
    schema: { facts: { dirty: t.boolean().default(true) } },
    constraints: { c: { when: (facts) => facts.dirty, require: { type: "SAVE" } } },
    resolvers: {
      save: {
        requirement: "SAVE",
        resolve: (_, { facts, signal }) => (facts.dirty = false, server.ask(undefined, signal)),
      },
    },
  });
  using system = await started(createSystem({ module }));
  system.facts.dirty = true;
  await flush();
  assertEquals(server.aborted, [false]);
  await server.calls[0].reply();
  assertEquals(server.calls.length, 2);
  await server.calls[1].reply();
  assertEquals([server.calls.length, system.facts.dirty, system.isSettled], [2, false, true]);
});
