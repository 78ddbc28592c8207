// The runtime's limits, rows and calls, from one load to the next.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { stub } from "@std/testing/mock";
import { collection, createModule, each, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { flush } from "../../support/clock.ts";
import { LEASE, services, serving } from "./support.ts";
import { peek, refuse, world } from "./world.ts";

/** Two requirements that make each other wanted for ever, with a call in each round. */
function loop(resolver: object = {}) {
  return createModule("loop", {
    schema: { facts: { side: t.number().default(0) }, services },
    events: { start: (f) => void (f.side = 1), stop: (f) => void (f.side = 0) },
    constraints: {
      flip: { when: (f) => f.side, require: (f) => ({ type: "FLIP", side: f.side }) },
    },
    resolvers: {
      flip: {
        requirement: "FLIP",
        async resolve({ side }, { facts, services }) {
          await services.call("flip", "");
          facts.side = -side;
        },
        ...resolver,
      },
    },
  });
}

function slowWorld() {
  const all = world();
  return { ...all, ...all.process(() => new Promise((r) => all.clock.setTimeout(() => r(0), 5))) };
}

Deno.test("a loop that no caller waits for is slowed, whatever holdMs is, and an event ends it", async () => {
  const { kv, options, clock, server, codes, keys } = slowWorld();
  const loops = durableSystems(kv, { module: loop(), ...options, holdMs: 0 });
  await using _ = serving(loops);
  await loops.send("a", { type: "start" });
  await clock.advance(5000);
  const burst = server.calls.length;
  await clock.advance(10_000);
  assertEquals([burst < 220, server.calls.length - burst, codes()], [true, 20, ["FAST_LOOP"]]);
  await loops.send("a", { type: "stop" });
  await clock.advance(1000);
  assertEquals(await keys(), ["state/a"]);
});

Deno.test("a loop that a caller waits for is stopped, so that the call ends", async () => {
  const { kv, options, clock, codes } = slowWorld();
  const running = durableSystems(kv, { module: loop(), ...options }).run(
    "a",
    (s) => s.events.start(),
  );
  await clock.advance(2000);
  assert(await peek(running) !== "pending");
  assertEquals(codes(), ["RUNAWAY_LOOP"]);
});

Deno.test("rounds that are asked for go on past 100 if they really wait, and not otherwise", async () => {
  for (
    const [waits, rounds, errors] of [[true, 150, []], [false, 100, ["RUNAWAY_LOOP"]]] as const
  ) {
    const { kv, options, clock, codes } = slowWorld();
    let count = 0;
    const module = loop({
      resolve: async (
        _: unknown,
        { requeue }: { requeue(): void },
      ) => (waits && await options.services.call("poll", ""), ++count < 150 && requeue()),
    });
    const running = durableSystems(kv, { module, ...options }).run("a", (s) => s.events.start());
    await clock.advance(1000);
    await running;
    assertEquals([count, codes()], [rounds, [...errors]]);
  }
});

Deno.test("rateLimit counts an id's starts over all its visits", async () => {
  const { process, clock, calls, keys } = world();
  const { kv, options } = process(() => {});
  const rateLimit = { runs: 2, perMs: 5000 };
  const loops = durableSystems(kv, { module: loop({ rateLimit }), ...options, holdMs: 1000 });
  await loops.run("a", (system) => system.events.start());
  await loops.run("a");
  {
    await using _ = serving(loops);
    await clock.advance(11_000);
  }
  assertEquals(calls(), [0, 0, 5000, 5000, 10_000, 10_000].map((at) => `flip@${at}`));
  await loops.run("a", (system) => system.events.stop());
  assertEquals(await keys(), ["state/a"]);
});

Deno.test("the members of a list start together, though the first makes them unwanted", async () => {
  const { process, calls } = world();
  const { kv, options } = process(() => {});
  const module = createModule("list", {
    schema: { facts: { busy: t.boolean().default(false) }, services },
    constraints: { all: { when: (f) => !f.busy, require: [{ type: "A" }, { type: "B" }] } },
    resolvers: {
      any: {
        requirement: () => true,
        resolve: ({ type }, c) => (c.facts.busy = true, c.services.call(type, "")),
      },
    },
  });
  await durableSystems(kv, { module, ...options }).run("a");
  assertEquals(calls(), ["A@0", "B@0"]);
});

function rows(resolver: object = {}) {
  return createModule("rows", {
    schema: { facts: { rows: collection<string, string>() }, services },
    events: {
      put: (f, { id, value }: { id: string; value: string }) => void f.rows.set(id, value),
    },
    constraints: {
      sent: each((f) => f.rows, (id) => ({
        when: (f) => f.rows.get(id)!.startsWith("due"),
        require: { type: "SEND", id },
      })),
    },
    resolvers: {
      send: {
        requirement: "SEND",
        async resolve({ id }, { facts, services, idempotencyKey, signal }) {
          await services.call(id, idempotencyKey, signal);
          facts.rows.set(id, "sent");
        },
        ...resolver,
      },
    },
  });
}

Deno.test("rows are stored in order, and are cancelled, resumed and woken one by one", async () => {
  const { process, clock, server, calls, keyCount } = world();
  const first = process();
  const systems = durableSystems(first.kv, { module: rows(), ...first.options });
  systems.run("a", ({ facts }) => [..."dcba"].forEach((id) => facts.rows.set(id, "due")));
  await flush();
  await server.calls[0].reply();
  await server.calls[1].fail();
  await systems.send("a", { type: "put", id: "b", value: "cancelled" });
  await flush();
  assertEquals(server.calls.slice(2).map(({ signal }) => signal!.aborted), [true, false]);
  first.kill();

  await clock.advance(LEASE);
  const { kv, options } = process(() => {});
  const next = durableSystems(kv, { module: rows(), ...options });
  await next.run("a", (system) => system.events.put({ id: "d", value: "edited" }));
  assertEquals(calls().slice(4), ["a@10000"]);
  const { facts } = await next.run(
    "a",
    (system) => system.events.put({ id: "c", value: "due again" }),
  );
  assertEquals([...facts.rows], [["d", "edited"], ["c", "sent"], ["b", "cancelled"], [
    "a",
    "sent",
  ]]);
  assertEquals([(await next.read("a"))!.facts, keyCount()], [facts, 4]);
});

Deno.test("a migration wakes failed work that is parked on a row", async () => {
  const { process, calls } = world();
  const { kv, options } = process(refuse);
  await durableSystems(kv, { module: rows(), ...options }).run(
    "a",
    (s) => s.facts.rows.set("x", "due"),
  );
  const migrate = () => ({ rows: new Map([["x", "due now"]]) });
  await durableSystems(kv, { module: rows(), ...options, version: 1, migrate }).run("a");
  assertEquals(calls(), ["x@0", "x@0"]);
});

Deno.test("the commits before many items start do not grow with their number", async () => {
  for (const resolver of [{}, { cancel: "never" }, { concurrency: 150 }]) {
    const { process, store, server } = world();
    const { kv, options } = process();
    durableSystems(kv, { module: rows(resolver), ...options }).run("a", ({ facts }) => {
      for (let n = 0; n < 200; n++) facts.rows.set(`${n}`, "due");
    });
    await flush();
    assertEquals([server.calls.length >= 150, store.calls], [true, 3]);
  }
});

for (const namespace of ["", "shop"]) {
  const open = ({ kv, options }: ReturnType<ReturnType<typeof world>["process"]>, more = {}) => {
    const module = rows({
      retry: { attempts: 2, initialDelay: 5000 },
      resolve: ({ id }: { id: string }, c: { idempotencyKey: string }) =>
        options.services.call(id, c.idempotencyKey).then(() => `receipt for ${id}`),
    });
    const modules = namespace ? { modules: { shop: module } } : { module };
    return durableSystems(kv, { ...modules as { module: typeof module }, ...options, ...more });
  };
  const requirement = { type: `${namespace && "shop."}SEND`, id: "x" };

  Deno.test(`system.run gives its result or its error in a callback (${requirement.type})`, async () => {
    const { process, clock, keys } = world();
    let result: unknown;
    await open(process(() => {})).run(
      "a",
      async (system) => result = await system.run(requirement),
    );
    const failing = open(process(refuse)).run("a", (system) => system.run(requirement));
    const refused = assertRejects(() => failing, Error, "503");
    await clock.advance(5000);
    await refused;
    assertEquals([result, await keys()], ["receipt for x", ["state/a"]]);
  });

  Deno.test(`system.run outlives its caller, with its key (${requirement.type})`, async () => {
    const { process, clock, calls, keyCount, keys, codes } = world();
    const first = process();
    open(first).run("a", (system) => system.run(requirement));
    await flush();
    first.kill();
    await clock.advance(LEASE);
    await open(process(refuse), { holdMs: 0 }).resume();
    await clock.advance(5000);
    await open(process(refuse)).resume();
    assertEquals([calls(), keyCount()], [["x@0", "x@10000", "x@15000"], 1]);
    assertEquals([await keys(), codes()], [["state/a"], ["USER_CODE_FAILED"]]);
  });
}

Deno.test("L2 a long job is not slowed or stopped, warns once, and goes on after a crash", async () => {
  const module = createModule("job", {
    schema: {
      facts: { done: t.number().default(0), isBusy: t.boolean().default(false) },
      services,
    },
    constraints: { all: { when: (f) => f.done < 400 && !f.isBusy, require: { type: "STEP" } } },
    resolvers: {
      step: {
        requirement: "STEP",
        async resolve(_, { facts, services, idempotencyKey }) {
          facts.isBusy = true;
          await services.call(`${facts.done}`, idempotencyKey);
          Object.assign(facts, { done: facts.done + 1, isBusy: false });
        },
      },
    },
  });
  const { process, clock, calls, codes, keyCount } = world();
  const open = () => {
    const { kv, options, kill } = process((what) =>
      new Promise((resolve) => {
        if (calls().length === 151 && what === "150") kill();
        else options.clock.setTimeout(() => resolve(null), 1);
      })
    );
    return durableSystems(kv, { module, ...options });
  };
  using warn = stub(console, "warn");
  open().run("a");
  await clock.advance(LEASE + 1000);
  assertEquals(warn.calls.length, 1);
  const state = open().run("a");
  await clock.advance(300);
  assertEquals(Object(await peek(state)).facts?.done, 400);
  assertEquals([calls().length, keyCount(), codes()], [401, 400, []]);
});
