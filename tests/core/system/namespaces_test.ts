import { assertEquals, assertThrows } from "@std/assert";
import { createModule, createModuleFactory, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import {
  assertError,
  assertFails,
  harness,
  only,
  started,
  untyped,
} from "../../support/harness.ts";
import { counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

const modules = { left: counter, right: counter };

Deno.test("each namespace has its own facts, derivations and events", () => {
  using system = createSystem({ modules, initialFacts: { right: { count: 10 } } });
  system.events.left.add({ by: 1 });
  assertEquals([system.derive.left.doubled, system.read("right.doubled")], [2, 20]);
  assertEquals(JSON.parse(JSON.stringify(system.facts)), {
    left: { count: 1, label: "" },
    right: { count: 10, label: "" },
  });
  assertFails(() => untyped(system.facts.left).count = "x", "INVALID_FACT", "left.count");
  assertThrows(() => untyped(system.facts).left = {});
  assertFails(
    () => createSystem({ modules, initialFacts: { ghost: {} } as never }),
    "UNKNOWN_NAME",
    "ghost",
  );
});

Deno.test('watch() takes "ns.key", and subscribe() also "ns.*"', () => {
  using system = createSystem({ modules });
  const seen: unknown[] = [];
  system.watch("left.count", (count) => seen.push(count));
  system.subscribe(["right.*"], () => seen.push("right"));
  system.facts.left.count = 1;
  system.facts.right.label = "x";
  system.events.right.add({ by: 1 });
  assertEquals(seen, [1, "right", "right"]);
  assertFails(() => system.subscribe(["ghost.*" as never], () => {}), "UNKNOWN_NAME", "ghost");
});

Deno.test('when(), snapshots, hydrate() and plugin hooks see namespaces as "ns.key"', async () => {
  const keys: string[] = [];
  using system = createSystem({ modules, plugins: [{ onFactSet: (key) => void keys.push(key) }] });
  keys.length = 0;
  const waiting = system.when((facts) => facts.left.count === 2);
  await system.hydrate(() => ({ right: { label: "x" } }));
  system.restore({ version: 1, facts: { "left.count": 2 } });
  await waiting;
  assertEquals(keys, ["right.label", "left.count"]);
  assertEquals(system.getSnapshot().facts, {
    "left.count": 2,
    "left.label": "",
    "right.count": 0,
    "right.label": "x",
  });
});

Deno.test("constraints, errors and inspection are named with their namespace", async () => {
  const server = new Server<number, string>();
  const { errors, options } = harness();
  const [a, b] = [loader(server), loader(server)];
  using system = await started(createSystem({ modules: { a, b }, ...options }));
  system.constraints.disable("a.needsProfile");
  system.facts.a.id = 1;
  system.facts.b.id = 2;
  await flush();
  const { unmet, inflight } = system.inspect();
  assertEquals([only(unmet).fromConstraint, only(inflight).resolverId], [
    "b.needsProfile",
    "b.load",
  ]);
  await server.calls[0].fail();
  assertEquals([only(errors).sourceId, system.status("LOAD").failed], ["b.load", 1]);
});

Deno.test("a module's onError hears of its own errors only", async () => {
  const seen: string[] = [];
  const make = (name: string) =>
    createModule(name, {
      schema: { facts: {} },
      effects: { e: { run: () => void JSON.parse("{") } },
      hooks: { onError: (error) => void seen.push(`${name} heard ${error.sourceId}`) },
    });
  using _system = await started(createSystem({ modules: { a: make("a"), b: make("b") } }));
  assertEquals(seen, ["a heard a.e", "b heard b.e"]);
});

Deno.test("instances from a factory share no default objects", () => {
  const room = createModuleFactory({ schema: { facts: { lines: t.array<string>().default([]) } } });
  using system = createSystem({ modules: { one: room("one"), two: room("two") } });
  system.facts.one.lines.push("x");
  assertEquals(system.facts.two.lines, []);
});

const authSchema = { facts: { token: t.string().default("") } };
const auth = createModule("auth", { schema: authSchema });

function feed(server: Server<string>, seen: unknown[] = []) {
  return createModule("feed", {
    schema: { facts: { page: t.number().default(1) }, requirements: { FEED: { url: t.string() } } },
    crossModuleDeps: { auth: authSchema },
    derive: { url: (facts) => `${facts.auth.token}/${facts.self.page}` },
    constraints: {
      c: {
        when: (facts) => facts.auth.token !== "",
        require: (facts) => ({ type: "FEED", url: `${facts.auth.token}/${facts.self.page}` }),
      },
    },
    effects: { e: { run: (facts, prev) => void seen.push([prev?.auth.token, facts.auth.token]) } },
    resolvers: { r: { requirement: "FEED", resolve: ({ url }, c) => server.ask(url, c.signal) } },
  });
}

Deno.test("crossModuleDeps: derivations, constraints and effects follow another module", async () => {
  const server = new Server<string>();
  const seen: unknown[] = [];
  using system = await started(createSystem({ modules: { feed: feed(server, seen), auth } }));
  system.facts.auth.token = "k";
  await flush();
  assertEquals([system.derive.feed.url, server.inputs], ["k/1", ["k/1"]]);
  system.facts.auth.token = "";
  await flush();
  assertEquals([server.aborted, seen], [[true], [[undefined, ""], ["", "k"], ["k", ""]]]);
});

Deno.test("crossModuleDeps: a missing module is named", () => {
  assertFails(
    () => createSystem({ modules: { feed: feed(new Server()) } }),
    "INVALID_SYSTEM",
    "feed",
    "auth",
  );
});

Deno.test("initOrder: by dependencies, as declared, or as listed", () => {
  const order: string[] = [];
  const make = (name: string, crossModuleDeps = {}) =>
    createModule(name, { schema: authSchema, crossModuleDeps, init: () => void order.push(name) });
  const modules = {
    c: make("c", { b: authSchema }),
    b: make("b", { a: authSchema }),
    a: make("a"),
  };
  const orderOf = (initOrder?: unknown) => {
    order.length = 0;
    createSystem({ modules, initOrder: initOrder as "auto" }).destroy();
    return order.join("");
  };
  assertEquals([undefined, "auto", "declaration", ["b", "c", "a"]].map(orderOf), [
    "abc",
    "abc",
    "cba",
    "bca",
  ]);
  assertFails(() => orderOf(["a", "b", "c", "ghost"]), "UNKNOWN_NAME", "ghost");
});

/** The types of a system cannot know of a module that is registered later. */
const late = (group: object) => (group as Record<string, Record<string, unknown>>).late;

Deno.test("registerModule() wires a module into a running system", async () => {
  const server = new Server<string>();
  const { clock, options } = harness();
  using system = await started(createSystem({ modules: { auth }, tickMs: 10, ...options }));
  system.facts.auth.token = "k";
  system.registerModule("late", feed(server));
  assertEquals([late(system.facts).page, late(system.derive).url], [1, "k/1"]);
  let ticks = 0;
  system.registerModule(
    "timer",
    createModule("t", { schema: { facts: {} }, events: { tick: () => void ticks++ } }),
  );
  await clock.advance(10);
  assertEquals([server.inputs, ticks, system.getSnapshot().facts["late.page"]], [["k/1"], 1, 1]);
});

Deno.test("registerModule() refuses a taken name, a pass, a destroyed system and a broken module", async () => {
  const { errors, options } = harness();
  let register = () => {};
  const eager = createModule("eager", {
    schema: { facts: {} },
    effects: { e: { run: () => register() } },
  });
  const system = createSystem({ modules: { eager }, ...options });
  register = () => void system.registerModule("late", counter);
  await started(system);
  assertError(only(errors).cause, "INVALID_SYSTEM");
  assertFails(() => system.registerModule("eager", counter), "INVALID_SYSTEM", "eager");
  assertFails(() => system.registerModule("a.b", counter), "INVALID_SYSTEM", "a.b");
  assertFails(() => system.registerModule("late", feed(new Server())), "INVALID_SYSTEM", "auth");
  const broken = createModule("broken", { schema: authSchema, init: () => void JSON.parse("{") });
  assertThrows(() => system.registerModule("late", broken));
  assertEquals([Object.keys(system.facts), system.getSnapshot().facts], [["eager"], {}]);
  system.destroy();
  assertFails(register, "DESTROYED", "destroyed");
});

Deno.test("unregisterModule() ends the module's work, and frees its name", async () => {
  const server = new Server<number, string>();
  const { clock, options } = harness();
  const module = loader(server, { timeout: 100 });
  using system = await started(createSystem({ modules: { auth }, ...options }));
  system.registerModule("late", module);
  late(system.facts).id = 1;
  await flush();
  system.unregisterModule("late");
  await flush();
  assertEquals([server.aborted, clock.waits, system.isSettled], [[true], [], true]);
  assertEquals([Object.keys(system.facts), system.inspect().constraints], [["auth"], []]);
  assertEquals([system.getSnapshot().facts, system.status("LOAD").inflight], [
    { "auth.token": "" },
    0,
  ]);

  system.registerModule("late", module);
  await server.calls[0].reply("late");
  assertEquals([late(system.facts).id, late(system.facts).profile], [0, ""]);
  assertFails(() => system.unregisterModule("ghost"), "UNKNOWN_NAME", "ghost");
});

Deno.test("unregisterModule() cleans up effects, and refuses a module that another reads", async () => {
  const seen: string[] = [];
  const tidy = createModule("tidy", {
    schema: { facts: {} },
    effects: { e: { run: () => () => void seen.push("cleanup") } },
    hooks: { onStop: () => void seen.push("onStop") },
  });
  using system = await started(createSystem({ modules: { auth, feed: feed(new Server()), tidy } }));
  system.unregisterModule("tidy");
  assertEquals(seen.sort(), ["cleanup", "onStop"]);
  assertFails(() => system.unregisterModule("auth"), "INVALID_SYSTEM", "auth", "feed");
});
