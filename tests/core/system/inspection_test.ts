import { assertEquals, assertMatch, assertStrictEquals, assertStringIncludes } from "@std/assert";
import { createModule, createRequirementStatusPlugin, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, only, started } from "../../support/harness.ts";
import { claiming, loader, loading } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

const idle = {
  pending: 0,
  inflight: 0,
  failed: 0,
  isLoading: false,
  hasError: false,
  lastError: null,
};
const busy = { ...idle, inflight: 1, isLoading: true };
const boom = new Error("boom");
const failed = { ...idle, failed: 1, hasError: true, lastError: boom };

Deno.test("status() follows a requirement through failure and recovery", async () => {
  const { server, system, clock } = await loading({ retry: { attempts: 2 } });
  assertEquals<unknown>(system.status("LOAD"), busy);
  await server.calls[0].fail();
  assertEquals<unknown>(system.status("LOAD"), busy, "a retry wait is still loading");
  await clock.advance(1000);
  await server.calls[1].fail(boom);
  assertEquals<unknown>(system.status("LOAD"), failed);
  system.retry();
  await flush();
  await server.calls[2].reply("user-1");
  assertEquals<unknown>(system.status("LOAD"), idle);
});

Deno.test("status() forgets a failure once the requirement is no longer wanted", async () => {
  const { server, system } = await loading();
  await server.calls[0].fail();
  system.facts.id = 2;
  await flush();
  assertEquals<unknown>(system.status("LOAD"), busy);
});

Deno.test("status() counts a claimed run, and keeps the failure of one", async () => {
  const { server, system } = await claiming({}, "throw");
  assertEquals<unknown>(system.status("LOAD"), busy);
  await server.calls[0].fail(boom);
  assertEquals<unknown>(system.status("LOAD"), failed);
});

Deno.test("status() is tracked like a derivation, and is the same object until it changes", async () => {
  const server = new Server<number, string>();
  using system = await started(createSystem({ module: loader(server) }));
  using view = createSystem({
    module: createModule("view", {
      schema: { facts: {} },
      derive: { spinning: () => system.status("LOAD").isLoading },
    }),
  });
  const seen: boolean[] = [];
  view.watch("spinning", (spinning) => seen.push(spinning));
  for (const id of [1, 2]) {
    system.facts.id = id;
    await flush();
  }
  assertStrictEquals(system.status("LOAD"), system.status("LOAD"));
  await server.calls[1].reply("user-2");
  assertEquals(seen, [true, false], "no flicker when one run replaces another");
});

Deno.test("retry() takes a type or an id, and leaves the rest parked", async () => {
  const runs: string[] = [];
  const require = [{ type: "A", n: 1 }, { type: "A", n: 2 }, { type: "B", n: 3 }];
  const module = createModule("m", {
    schema: { facts: {} },
    constraints: { c: { when: () => true, require } },
    resolvers: {
      r: {
        requirement: () => true,
        resolve: (r) => (runs.push(r.type + r.n), Promise.reject(boom)),
      },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  const second = system.inspect().unmet.find(({ requirement }) => requirement.n === 2)!.id;
  for (const [target, expected] of [["A", "A1 A2"], [second, "A2"], [undefined, "A1 A2 B3"]]) {
    runs.length = 0;
    system.retry(target);
    await system.settle();
    assertEquals(runs.sort().join(" "), expected);
  }
});

Deno.test("retry() does not disturb a run in flight", async () => {
  const { server, system } = await loading();
  system.retry();
  await flush();
  await server.calls[0].fail();
  assertEquals(server.aborted, [false]);
});

Deno.test("inspect() lists what is wanted, what runs, and the constraints", async () => {
  const { server, system, clock } = await loading();
  const { unmet, inflight, constraints, resolvers } = system.inspect();
  const { id, requirement, fromConstraint, state } = only(unmet);
  assertEquals([requirement, fromConstraint, state], [
    { type: "LOAD", id: 1 },
    "needsProfile",
    "running",
  ]);
  assertEquals(inflight, [{ id, resolverId: "load", startedAt: clock.now() }]);
  assertEquals(constraints.map((c) => [c.id, c.active, c.priority]), [["needsProfile", true, 0]]);
  assertStringIncludes(JSON.stringify(resolvers), "load");

  await server.calls[0].reply("user-1");
  const after = system.inspect();
  assertEquals([after.unmet, after.inflight, after.constraints[0].active], [[], [], false]);
});

Deno.test("inspect() shows a claimed run as in flight, though it is not wanted", async () => {
  const { system } = await claiming();
  const { unmet, inflight } = system.inspect();
  assertEquals([unmet, inflight.length], [[], 1]);
  assertMatch(system.explain(inflight[0].id)!, /needsProfile[^]*running/);
});

Deno.test("explain() gives the constraint, its facts, the payload and the state", async () => {
  const { server, system, clock } = await loading({ retry: { attempts: 2 } });
  const text = system.explain("LOAD")!;
  assertEquals(system.explain(only(system.inspect().unmet).id), text);
  for (const part of [/needsProfile/, /loadedId\W+0/, /\bid\W+1/, /running/]) {
    assertMatch(text, part);
  }
  assertEquals(text.includes("note"), false);

  await server.calls[0].fail();
  await clock.advance(1000);
  assertMatch(system.explain("LOAD")!, /attempt 2/);
  await server.calls[1].fail(boom);
  for (const part of [/failed/, /boom/, /retry\(/]) assertMatch(system.explain("LOAD")!, part);
});

Deno.test("explain() says what would wake a parked requirement", async () => {
  const { server, system } = await claiming();
  await server.calls[0].fail();
  assertMatch(system.explain("LOAD")!, /parked[^]*retry\(/);
});

Deno.test("explain() covers done, held and unhandled work, and any value of a fact", async () => {
  const cyclic = { self: {}, big: 1n, map: new Map([[1, Symbol("s")]]) };
  cyclic.self = cyclic;
  const needs = (type: string) => ({
    when: (facts: { odd: unknown }) => !!facts.odd,
    require: { type },
  });
  const module = createModule("m", {
    schema: { facts: { odd: t.unknown() } },
    constraints: {
      a: needs("A"),
      slow: needs("B"),
      c: { ...needs("C"), after: ["slow"] },
      d: needs("D"),
    },
    resolvers: {
      quick: { requirement: ({ type }) => type === "A" || type === "C", resolve() {} },
      hanging: { requirement: "B", resolve: () => new Promise<void>(() => {}) },
    },
  });
  using system = await started(
    createSystem({ module, initialFacts: { odd: cyclic }, ...harness().options }),
  );
  assertMatch(system.explain("A")!, /done/);
  assertMatch(system.explain("C")!, /held[^]*slow/);
  assertMatch(system.explain("D")!, /no resolver/i);
});

Deno.test("the status plugin mirrors status(), tells subscribers, and can be reset", async () => {
  const server = new Server<number, string>();
  const status = createRequirementStatusPlugin();
  assertEquals<unknown>(status.getStatus("LOAD"), idle);
  const seen: unknown[] = [];
  const stop = status.subscribe(() => seen.push(status.getStatus("LOAD")));
  using system = createSystem({
    module: loader(server),
    plugins: [status.plugin],
    ...harness().options,
  });
  system.facts.id = 1;
  await started(system);
  assertEquals(seen.at(-1), busy);
  await server.calls[0].fail(boom);
  assertEquals(seen.at(-1), failed);
  assertEquals<unknown>([...status.getAllStatus()], [["LOAD", failed]]);

  stop();
  seen.length = 0;
  status.reset();
  assertEquals<unknown>(status.getStatus("LOAD"), idle);
  system.facts.id = 2;
  await flush();
  assertEquals<unknown>([status.getStatus("LOAD"), seen], [busy, []]);
});
