import { assert, assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, only, started } from "../../support/harness.ts";
import { claiming, loading } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

Deno.test("R8: a failed requirement is parked until retry()", async () => {
  const { server, system, clock } = await loading();
  await server.calls[0].fail();
  system.facts.note = "not an input";
  await clock.advance(3_600_000);
  assertEquals([server.calls.length, system.isSettled], [1, true]);
  system.retry();
  await flush();
  await server.calls[1].reply("user-1");
  assertEquals([system.facts.profile, system.status("LOAD").hasError], ["user-1", false]);
});

Deno.test("R8: a change to an input wakes it, and an equal write does not", async () => {
  const { server, system } = await loading();
  await server.calls[0].fail();
  system.facts.id = 1;
  await flush();
  assertEquals(server.inputs, [1]);
  system.facts.loadedId = 7;
  await flush();
  assertEquals(server.inputs, [1, 1]);
});

Deno.test("R8: an input that changed during the failed run earns one more", async () => {
  const { server, system } = await loading();
  system.facts.loadedId = 7;
  await flush();
  await server.calls[0].fail();
  await server.calls[1].fail();
  assertEquals([server.inputs, system.isSettled], [[1, 1], true]);
});

for (const onFailure of ["catch", "throw"] as const) {
  Deno.test(`R8: a guarded load asks a dead server once (${onFailure})`, async () => {
    const { server, system, clock } = await claiming({}, onFailure);
    await server.calls[0].fail();
    await clock.advance(3_600_000);
    assertEquals([server.inputs, system.facts.loading, system.isSettled], [[1], false, true]);
    assertEquals(system.inspect().unmet.length, 1);

    system.retry("LOAD");
    await flush();
    await server.calls[1].fail();
    system.facts.id = 2;
    await flush();
    await server.calls[2].fail();
    assertEquals([server.inputs, system.isSettled], [[1, 1, 2], true]);
  });

  Deno.test(`R8: a guarded load whose id changed as it failed tries the new id (${onFailure})`, async () => {
    const { server, system } = await claiming({ cancel: "withdrawn" }, onFailure);
    system.facts.id = 2;
    await flush();
    await server.calls[0].fail();
    await server.calls[1].fail();
    assertEquals([server.inputs, system.isSettled], [[1, 2], true]);
  });
}

Deno.test("R8: a parked requirement stays parked across stop and start", async () => {
  const { server, system } = await claiming();
  await server.calls[0].fail();
  assertEquals(only(system.inspect().unmet).state, "parked");
  system.stop();
  await started(system);
  assertEquals(server.inputs, [1]);
});

const waits = {
  "at once": () => {},
  "after a microtask": () => Promise.resolve(),
  "after a real wait": flush,
};

for (const [name, wait] of Object.entries(waits)) {
  for (const throws of [false, true]) {
    Deno.test(`R8: two resolvers that share a flag and ${throws ? "throw" : "give up"} ${name} do not wake each other`, async () => {
      const runs: string[] = [];
      const needs = (type: string) => ({
        when: (facts: { busy: boolean }) => !facts.busy,
        require: { type },
      });
      const module = createModule("m", {
        schema: { facts: { busy: t.boolean().default(false) } },
        constraints: { a: needs("A"), b: needs("B"), c: needs("C") },
        resolvers: {
          r: {
            requirement: () => true,
            async resolve({ type }, { facts }) {
              runs.push(type);
              facts.busy = true;
              const waiting = wait();
              if (waiting) await waiting;
              if (throws) throw new Error("down");
              facts.busy = false;
            },
          },
        },
      });
      using system = await started(createSystem({ module, ...harness().options }));
      for (let i = 0; i < 20; i++) await flush();
      assertEquals([runs, system.isSettled], [["A", "B", "C"], true]);
    });
  }
}

Deno.test("R8: another run's write wakes it when that leaves an input changed", async () => {
  const server = new Server<string, string>();
  const module = createModule("m", {
    schema: { facts: { token: t.string().default("old") } },
    constraints: {
      data: { when: (facts) => facts.token !== "", require: { type: "DATA", page: 1 } },
      session: { when: () => true, require: { type: "REFRESH" } },
    },
    resolvers: {
      data: { requirement: "DATA", resolve: async (_, c) => void await server.ask(c.facts.token) },
      refresh: {
        requirement: "REFRESH",
        resolve: async (_, { facts }) => void (facts.token = await server.ask("refresh")),
      },
    },
  });
  using _system = await started(createSystem({ module, ...harness().options }));
  await server.calls[0].fail();
  await server.calls[1].reply("new");
  assertEquals(server.inputs, ["old", "refresh", "new"]);
});

Deno.test("R8: a failing run's own write to an input does not wake it", async () => {
  const module = createModule("m", {
    schema: { facts: { failures: t.number().default(0) } },
    constraints: { c: { when: (facts) => facts.failures < 1000, require: { type: "X" } } },
    resolvers: {
      r: { requirement: "X", resolve: (_, { facts }) => (facts.failures++, Promise.reject(0)) },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  assertEquals(system.facts.failures, 1);
});

Deno.test("R8: parking sees through a derivation that builds a new object each time", async () => {
  let runs = 0;
  const module = createModule("m", {
    schema: { facts: { loading: t.boolean().default(false) } },
    derive: { view: (facts) => ({ idle: !facts.loading }) },
    constraints: { c: { when: (_, derive) => derive.view.idle, require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        async resolve(_, { facts }) {
          runs++;
          facts.loading = true;
          await flush();
          facts.loading = false;
        },
      },
    },
  });
  using system = await started(createSystem({ module }));
  for (let i = 0; i < 10; i++) await flush();
  assertEquals(runs, 1);
  assert(system.isSettled);
});

Deno.test("R8: lowering a flag that was never set is no progress", async () => {
  const calls: string[] = [];
  const needing = (type: string) => ({
    when: (facts: { busy: boolean }) => !facts.busy,
    require: { type },
  });
  const module = createModule("m", {
    schema: { facts: { busy: t.boolean() } },
    constraints: { a: needing("A"), b: needing("B") },
    resolvers: {
      giveUp: {
        requirement: () => true,
        async resolve({ type }, { facts }) {
          facts.busy = true;
          await calls.push(type);
          facts.busy = false;
        },
      },
    },
  });
  using system = await started(createSystem({ module }));
  assertEquals([calls, system.isSettled], [["A", "B"], true]);
});
