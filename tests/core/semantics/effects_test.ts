import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, only, started } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

const schema = { facts: { a: t.number().default(0), b: t.number().default(0) } };

/** Makes each write in a pass of its own. */
async function play(facts: object, ...writes: object[]): Promise<void> {
  for (const write of writes) {
    Object.assign(facts, write);
    await flush();
  }
}

Deno.test("R11: prev is null in the first pass, then the facts as of the effect's last run", async () => {
  const seen: unknown[] = [];
  const module = createModule("m", {
    schema,
    effects: { e: { deps: ["a"], run: (f, prev) => void seen.push([f.a, prev && { ...prev }]) } },
  });
  using system = createSystem({ module });
  system.start();
  assertEquals(seen, []);
  await flush();
  await play(system.facts, { b: 1 }, { b: 2 }, { a: 1 }, { b: 3, a: 2 });
  assertEquals(seen, [[0, null], [1, { a: 0, b: 0 }], [2, { a: 1, b: 2 }]]);
});

Deno.test("R11: reading prev.x tracks x", async () => {
  const seen: unknown[] = [];
  const module = createModule("m", {
    schema,
    effects: { e: { run: (facts, prev) => void seen.push(prev ? prev.b : facts.a) } },
  });
  using system = await started(createSystem({ module }));
  await play(system.facts, { a: 1 }, { a: 2 }, { b: 5 }, { b: 6 });
  assertEquals(seen, [0, 0, 0, 5]);
});

Deno.test("R11: an effect that takes prev and read nothing runs at its module's next change", async () => {
  const seen: string[] = [];
  const module = createModule("m", {
    schema,
    effects: {
      compare: {
        run(facts, prev) {
          if (prev) seen.push(`${prev.a} to ${facts.a}`);
        },
      },
      once: { run: () => void seen.push("once") },
    },
  });
  using system = await started(
    createSystem({ modules: { own: module, other: createModule("o", { schema }) } }),
  );
  await play(system.facts.other, { a: 1 });
  assertEquals(seen, ["once"]);
  await play(system.facts.own, { a: 1 }, { b: 1 }, { a: 2 });
  assertEquals(seen, ["once", "0 to 1", "1 to 2"]);
});

Deno.test("R11: a cleanup runs before the next run and on stop, and start runs the effect again", async () => {
  const seen: string[] = [];
  const module = createModule("m", {
    schema,
    effects: { e: { run: ({ a }) => (seen.push(`+${a}`), () => void seen.push(`-${a}`)) } },
  });
  const system = await started(createSystem({ module }));
  await play(system.facts, { a: 1 });
  system.stop();
  assertEquals(seen, ["+0", "-0", "+1", "-1"]);
  await started(system);
  system.destroy();
  assertEquals(seen.slice(4), ["+1", "-1"]);
});

Deno.test("R11: what a cleanup reads is not tracked, and its error does not stop the effect", async () => {
  const { errors, options } = harness();
  const seen: number[] = [];
  const module = createModule("m", {
    schema,
    effects: {
      leaky: { run: (f) => (seen.push(f.a), () => void (f.b === 0 && JSON.parse("{"))) },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  await play(system.facts, { a: 1 }, { b: 1 });
  assertEquals([seen, only(errors).source, errors[0].sourceId], [[0, 1], "effect", "leaky"]);
});

Deno.test("R11: an async effect never delays resolvers", async () => {
  const module = createModule("m", {
    schema,
    effects: { slow: { run: () => new Promise<void>(() => {}) } },
    constraints: { c: { when: (facts) => facts.a === 0, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: (_, { facts }) => void facts.a++ } },
  });
  using system = await started(createSystem({ module }));
  assertEquals([system.facts.a, system.isSettled], [1, true]);
});

Deno.test("R11: an effect's writes are ordinary: they start and cancel runs", async () => {
  const server = new Server();
  const module = createModule("m", {
    schema,
    effects: { copy: { run: (facts) => void (facts.b = facts.a) } },
    constraints: { c: { when: (facts) => facts.b === 1, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: (_, c) => server.ask(undefined, c.signal) } },
  });
  using system = await started(createSystem({ module }));
  await play(system.facts, { a: 1 }, { a: 2 });
  assertEquals(server.aborted, [true]);
});

Deno.test("effects: the signal aborts before the next run and on stop", async () => {
  const server = new Server<string>();
  const module = createModule("m", {
    schema: { ...schema, services: { host: t.string() } },
    effects: {
      e: { run: (f, _, { services, signal }) => server.ask(services.host + f.a, signal) },
    },
  });
  using system = await started(createSystem({ module, services: { host: "h" } }));
  await play(system.facts, { a: 1 });
  assertEquals([server.inputs, server.aborted], [["h0", "h1"], [true, false]]);
  system.stop();
  assertEquals(server.aborted, [true, true]);
});

Deno.test("effects: the cleanup of an async effect runs even if it comes late", async () => {
  const server = new Server();
  let open = 0;
  const module = createModule("m", {
    schema,
    effects: {
      e: { deps: ["a"], run: async () => (await server.ask(), open++, () => void open--) },
    },
  });
  using system = await started(createSystem({ module }));
  await play(system.facts, { a: 1 });
  for (const call of server.calls) await call.reply();
  assertEquals(open, 1);
  system.stop();
  assertEquals(open, 0);
});

Deno.test("effects: disable() pauses one, and enable() catches up", async () => {
  const seen: number[] = [];
  const module = createModule("m", { schema, effects: { e: { run: (f) => void seen.push(f.a) } } });
  using system = await started(createSystem({ module }));
  system.effects.disable("e");
  await play(system.facts, { a: 1 }, { a: 2 });
  assertEquals([seen, system.effects.isEnabled("e")], [[0], false]);
  system.effects.enable("e");
  await flush();
  assertEquals([seen, system.effects.isEnabled("e")], [[0, 2], true]);
});
