import { assertEquals } from "@std/assert";
import { createModule, type SystemView, t } from "@setpoint/core";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { remoteOf } from "../../../core/observe/mod.ts";
import { runtimeOf } from "../../../core/store/mod.ts";
import { assertError, assertFails, harness, only, track, untyped } from "../../support/harness.ts";
import { counter, guarded, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";
import { channel, wired, wiredModules } from "./setup.ts";
import { shop } from "./shop.ts";

/** Delivers messages until the mirror says all that the system does of these types. */
async function catchUp(
  { system, mirror, poll }: { system: SystemView; mirror: SystemView; poll(): Promise<void> },
  ...types: string[]
) {
  const reading = (side: SystemView) => [
    side.inspect(),
    side.getSnapshot(),
    side.isSettled,
    types.map((type) => [side.explain(type), side.status(type)]),
  ];
  await poll();
  assertEquals(reading(mirror), reading(system));
}

Deno.test("inspect, explain and status follow a requirement through its life", async () => {
  const server = new Server<number, string>();
  const { clock, options } = harness();
  using env = await wired({ module: loader(server, { retry: { attempts: 2 } }), ...options });
  const { mirror } = env;
  const states: unknown[] = [];
  const steps = [
    () => mirror.facts.id = 1,
    () => server.calls[0].fail(),
    () => clock.advance(1000),
    () => server.calls[1].fail(),
    () => mirror.retry("LOAD"),
    () => server.calls[2].reply("Ada"),
  ];
  for (const step of steps) {
    await step();
    await catchUp(env, "LOAD", 'LOAD{"id":1}', "OTHER");
    states.push(mirror.inspect().unmet[0]?.state);
  }
  assertEquals(states, ["running", "retrying", "running", "failed", "running", undefined]);
});

Deno.test("they know namespaces, and constraints that the worker switches off", async () => {
  const server = new Server<number, string>();
  using env = await wiredModules({ modules: { a: loader(server), b: loader(server) } });
  const { mirror } = env;
  mirror.facts.a.id = mirror.facts.b.id = 1;
  await catchUp(env, "LOAD", "a.LOAD", "b.LOAD");
  assertEquals([mirror.status("LOAD").inflight, mirror.status("a.LOAD").inflight], [2, 1]);
  env.system.constraints.disable("a.needsProfile");
  await catchUp(env, "LOAD", "a.LOAD", "b.LOAD");
  assertEquals(mirror.inspect().constraints.map((each) => each.disabled), [true, false]);
});

Deno.test("they are tracked", async () => {
  using env = await wired({ module: shop });
  const { mirror } = env;
  const waits = [
    () => mirror.status("PRICE").isLoading,
    () => mirror.inspect().inflight.length,
    () => mirror.explain("PRICE"),
    () => !mirror.isSettled,
  ].map((predicate) => track(mirror.when(predicate)));
  env.system.facts.item = "for ever";
  await env.wire.drain();
  assertEquals(waits.map(({ state }) => state), Array(4).fill("resolved"));
});

Deno.test("the last progress of a system that stays busy is not left unsent", async () => {
  using ports = channel();
  using system = serveSystem({ module: shop, initialFacts: { item: "for ever" } }, ports.worker);
  using mirror = await connectSystem<typeof shop>(ports.page);
  while (system.facts.count++ < 99) await undefined;
  await mirror.when((facts) => facts.count === 100);
  assertEquals([mirror.derive.doubled, mirror.isSettled], [200, false]);
});

Deno.test("only the requirements that changed are sent", async () => {
  const server = new Server<unknown>();
  const module = createModule("many", {
    schema: { facts: {} },
    constraints: {
      all: { when: () => true, require: [1, 2, 3].map((id) => ({ type: "GET", id })) },
    },
    resolvers: { get: { requirement: "GET", resolve: ({ id }) => server.ask(id) } },
  });
  using env = await wired({ module });
  await server.calls[1].reply();
  await catchUp(env, "GET");
  assertEquals(env.wire.worker.posted.flatMap(({ works = [] }) => works).length, 1);
});

Deno.test("a snapshot leaves out the claim of a run in flight", async () => {
  const server = new Server<number, string>();
  using env = await wired({ module: guarded(server) });
  const { mirror } = env;
  mirror.facts.id = 1;
  await catchUp(env, "LOAD");
  assertEquals([mirror.facts.loading, mirror.getSnapshot().facts.loading], [true, false]);
  await server.calls[0].reply("Ada");
  env.system.facts.loading = true;
  await catchUp(env, "LOAD");
  assertEquals(mirror.getSnapshot().facts.loading, true);
});

Deno.test("the hooks of runs are replayed, in order", async () => {
  const server = new Server<number, string>();
  using env = await wired({ module: loader(server) });
  const { mirror, wire } = env;
  const log: string[] = [];
  runtimeOf(mirror).plugins.use({
    onResolverStart: (id, req) => log.push(`start ${id} ${req.requirement.id}`),
    onResolverCancel: () => log.push("cancel"),
    onRequirementCanceled: ({ id }) => log.push(`drop ${id}`),
    onResolverError: (_, __, error) => log.push(`error ${(error as Error).message}`),
    onResolverComplete: () => log.push(`complete ${mirror.facts.profile}`),
  });
  for (const id of [1, 2]) {
    mirror.facts.id = id;
    await wire.drain();
  }
  await server.calls[1].fail();
  mirror.retry();
  await wire.drain();
  await server.calls[2].reply("Ada");
  await wire.drain();
  assertEquals(
    log,
    [
      "start load 1",
      "cancel",
      'drop LOAD{"id":1}',
      "start load 2",
      "error server down",
      "start load 2",
      "complete Ada",
    ],
  );
});

Deno.test("a caller can find its own place among the hooks", async () => {
  using env = await wired({ module: loader(new Server()) });
  const { mirror } = env;
  const runtime = runtimeOf(mirror);
  const log: unknown[] = [];
  runtime.plugins.use({ onRequirementCreated: ({ requirement }) => log.push(requirement.id) });
  for (const id of [1, 2]) {
    remoteOf(runtime)!.whenCaughtUp(() => log.push(`before ${id}`));
    mirror.facts.id = id;
  }
  await env.wire.drain();
  assertEquals(log, ["before 1", 1, "before 2", 2]);
});

Deno.test("modules that the worker registers and unregisters come and go", async () => {
  using env = await wiredModules({ modules: { counter } });
  const { system } = env;
  const mirror: SystemView = env.mirror;
  system.registerModule("late", shop);
  await catchUp(env);
  mirror.facts.$store.set("late.item", "kiwi");
  await catchUp(env, "late.PRICE");
  assertEquals(mirror.read("late.price"), 4);

  system.unregisterModule("late");
  mirror.facts.$store.set("late.count", 1);
  await catchUp(env, "late.PRICE");
  assertEquals(Object.keys(mirror.facts), ["counter"]);
  assertFails(() => mirror.read("late.total"), "UNKNOWN_NAME");
  assertError(only(env.errors), "UNKNOWN_NAME", "late.count");
});

Deno.test("a write that crosses the replacement of its module shows where it landed", async () => {
  using env = await wiredModules({ modules: { counter } });
  env.mirror.facts.counter.count = 5;
  env.system.unregisterModule("counter");
  env.system.registerModule("counter", counter);
  await catchUp(env);
  assertEquals(env.mirror.facts.counter.count, 5);
});

Deno.test("a fact that is not in the schema stays in the worker", async () => {
  const module = createModule("loose", { schema: { facts: { n: t.number().default(0) } } });
  using env = await wired({ module, validate: false });
  Object.assign(untyped(env.system.facts), { more: 1, n: 1 });
  await env.wire.drain();
  assertEquals([{ ...env.mirror.facts }, env.errors], [{ n: 1 }, []]);
});
