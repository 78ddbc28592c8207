import { assert, assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, started } from "../../support/harness.ts";
import { loading } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

Deno.test("R4: when the id changes mid-fetch, the old answer never lands", async () => {
  for (const order of [[0, 1], [1, 0]]) {
    const { server, system, errors } = await loading();
    const seen: string[] = [];
    system.watch("profile", (profile) => seen.push(profile));
    system.facts.id = 2;
    await flush();
    assertEquals([server.inputs, server.aborted], [[1, 2], [true, false]]);
    for (const i of order) await server.calls[i].reply(`user-${i + 1}`);
    assertEquals([seen, system.facts.loadedId, errors], [["user-2"], 2, []]);
  }
});

Deno.test("R4: an answer that arrives between the change and its pass does not land", async () => {
  const { server, system } = await loading();
  const replied = server.calls[0].reply("user-1");
  system.facts.id = 2;
  await replied;
  assertEquals([system.facts.profile, system.facts.loadedId, server.inputs], ["", 0, [1, 2]]);
});

Deno.test("R4: going back to the first id starts a new run, and the first stays dead", async () => {
  const { server, system } = await loading();
  for (const id of [2, 1]) {
    system.facts.id = id;
    await flush();
  }
  await server.calls[0].reply("old");
  assertEquals([server.aborted, system.facts.profile], [[true, true, false], ""]);
  await server.calls[2].reply("new");
  assertEquals(system.facts.profile, "new");
});

Deno.test("R4: earlier writes are undone, and the system settles without the answer", async () => {
  const { system } = await loading();
  assertEquals(system.facts.note, "loading 1");
  system.facts.id = 0;
  await flush();
  assertEquals([system.facts.note, system.isSettled], ["idle", true]);
});

Deno.test("R4: a fact written since is left alone, even if the value was equal (F2)", async () => {
  for (const note of ["mine", "loading 1"]) {
    const { system } = await loading();
    system.facts.note = note;
    system.facts.id = 0;
    await flush();
    assertEquals(system.facts.note, note);
  }
});

Deno.test("R4: a write by an event that was itself undone does not count as written since", async () => {
  const server = new Server();
  const module = createModule("m", {
    schema: { facts: { on: t.boolean().default(true), note: t.string().default("idle") } },
    events: { bad: (facts) => void (facts.note = "bad", JSON.parse("{")) },
    constraints: { c: { when: (facts) => facts.on, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: (_, c) => (c.facts.note = "run", server.ask()) } },
  });
  using system = await started(createSystem({ module }));
  await Promise.try(system.events.bad).catch(() => {});
  assertEquals(system.facts.note, "run");
  system.facts.on = false;
  await flush();
  assertEquals(system.facts.note, "idle");
});

Deno.test("R4: cancelling ends a retry wait", async () => {
  const { server, system, clock } = await loading({ retry: { attempts: 3, backoff: "linear" } });
  await server.calls[0].fail();
  assertEquals(clock.waits.length, 1);
  system.facts.id = 0;
  await flush();
  assertEquals([clock.waits, system.isSettled, system.facts.note], [[], true, "idle"]);
});

Deno.test("R4: cancelling is not a failure, whatever the run then throws", async () => {
  const { server, system, errors, clock } = await loading({ retry: { attempts: 3 } });
  system.facts.id = 0;
  await flush();
  assertEquals(server.calls[0].signal!.reason.name, "AbortError");
  await server.calls[0].fail();
  await clock.advance(60_000);
  assertEquals([errors, server.calls.length, system.status("LOAD").hasError], [[], 1, false]);
});

/** One run for each id, all writing `last` before they wait. */
async function crowd() {
  const server = new Server<number>();
  const module = createModule("crowd", {
    schema: {
      facts: { ids: t.array<number>().default(() => [1, 2, 3]), last: t.number().default(0) },
    },
    constraints: {
      each: { when: () => true, require: (facts) => facts.ids.map((id) => ({ type: "X", id })) },
    },
    resolvers: {
      r: { requirement: "X", resolve: ({ id }, { facts }) => (facts.last = id, server.ask(id)) },
    },
  });
  const system = await started(createSystem({ module }));
  const drop = (
    id: number,
  ) => (system.facts.ids = system.facts.ids.filter((x) => x !== id), flush());
  return { server, system, drop };
}

Deno.test("R4: a fact written by several cancelled runs returns to its value before them all", async () => {
  for (const order of [[1, 2, 3], [1, 3, 2], [2, 1, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1]]) {
    const { system, drop } = await crowd();
    for (const id of order) {
      await drop(id);
      assertEquals(system.facts.last, Math.max(0, ...system.facts.ids), `in the order ${order}`);
    }
  }
  const { system } = await crowd();
  system.facts.ids = [];
  await flush();
  assertEquals(system.facts.last, 0);
});

Deno.test("R4: undoing stops at the write of a run that succeeded", async () => {
  const { server, system, drop } = await crowd();
  await server.calls[1].reply();
  await drop(3);
  assertEquals(system.facts.last, 2);
  await drop(1);
  assertEquals(system.facts.last, 2);
});

Deno.test("R4: a cancelled run's writes are dropped on every path", async () => {
  const server = new Server();
  const { errors, options } = harness();
  let signal: AbortSignal | undefined;
  const module = createModule("m", {
    schema: { facts: { on: t.boolean().default(true), n: t.number().default(0) } },
    constraints: { c: { when: (facts) => facts.on, require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        async resolve(_, context) {
          await server.ask();
          signal = context.signal;
          context.facts.n = 1;
          Object.assign(context.facts, { n: 2 });
          context.facts.on = true;
          context.requeue();
        },
      },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  system.facts.on = false;
  await flush();
  await server.calls[0].reply();
  assert(signal?.aborted, "a signal first asked for after the cancellation is aborted");
  assertEquals([{ ...system.facts }, server.calls.length, errors], [{ on: false, n: 0 }, 1, []]);
});

Deno.test("R4: a write from an abort listener is dropped", async () => {
  const module = createModule("m", {
    schema: { facts: { on: t.boolean().default(true), n: t.number().default(0) } },
    constraints: { c: { when: (facts) => facts.on, require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        resolve: (_, { facts, signal }) =>
          new Promise<void>(() => signal.onabort = () => facts.n = 1),
      },
    },
  });
  using system = await started(createSystem({ module }));
  system.facts.on = false;
  await flush();
  assertEquals(system.facts.n, 0);
});

for (const through of ["facts", "derive"] as const) {
  Deno.test(`R4: with no payload, what both sides read stands in for it (${through})`, async () => {
    const server = new Server<number, string>();
    const module = createModule("m", {
      schema: {
        facts: {
          id: t.number().default(1),
          profile: t.string().default(""),
          quota: t.number().default(1),
          locale: t.string().default("en"),
        },
        derivations: { id2: t.number() },
      },
      derive: { id2: (facts) => facts.id },
      constraints: {
        c: {
          when: (facts, derive) =>
            (through === "facts" ? facts.id : derive.id2) > 0 && facts.quota > 0 && !facts.profile,
          require: { type: "LOAD" },
        },
      },
      resolvers: {
        r: {
          requirement: "LOAD",
          async resolve(_, { facts, derive, signal }) {
            const id = through === "facts" ? facts.id : derive.id2;
            facts.profile = facts.locale + await server.ask(id, signal);
          },
        },
      },
    });
    using system = await started(createSystem({ module }));
    system.facts.quota = 2;
    system.facts.locale = "fr";
    await flush();
    assertEquals(server.aborted, [false], "read by one side only");
    system.facts.id = 2;
    await flush();
    assertEquals([server.inputs, server.aborted], [[1, 2], [true, false]]);
    await server.calls[0].reply("-1");
    await server.calls[1].reply("-2");
    assertEquals(system.facts.profile, "fr-2");
  });
}

Deno.test("R4: a run of another constraint is someone else, and one of the same is not", async () => {
  for (const shared of [true, false]) {
    const server = new Server<string>();
    const open = (facts: { done: boolean }) => !facts.done;
    const [fast, slow] = [{ type: "X", name: "fast" }, { type: "X", name: "slow" }];
    const module = createModule("m", {
      schema: { facts: { done: t.boolean().default(false) } },
      constraints: {
        one: { when: open, require: shared ? [fast, slow] : fast },
        two: { when: open, require: shared ? null : slow },
      },
      resolvers: {
        r: {
          requirement: "X",
          async resolve({ name }, { facts, signal }) {
            await server.ask(name, signal);
            facts.done = true;
          },
        },
      },
    });
    using _system = await started(createSystem({ module }));
    await server.calls[0].reply();
    assertEquals(server.aborted, [false, !shared]);
  }
});
