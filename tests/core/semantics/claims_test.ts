import { assertEquals, assertNotStrictEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only, started } from "../../support/harness.ts";
import { claiming, guarded, loading } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

Deno.test("R5: a run that raises its own guard is not cancelled", async () => {
  const { server, system } = await claiming();
  assertEquals([system.facts.loading, server.aborted, system.isSettled], [true, [false], false]);
  await server.calls[0].reply("user-1");
  assertEquals([system.facts.profile, system.facts.loading], ["user-1", false]);
  assertEquals(server.calls.length, 1);
});

Deno.test("R5: runs that take their ids off a list all finish", async () => {
  const server = new Server<number>();
  const module = createModule("m", {
    schema: {
      facts: { todo: t.array<number>().default(() => [1, 2, 3]), sent: t.number().default(0) },
    },
    constraints: {
      each: { when: () => true, require: (facts) => facts.todo.map((id) => ({ type: "X", id })) },
    },
    resolvers: {
      r: {
        requirement: "X",
        async resolve({ id }, { facts, signal }) {
          facts.todo = facts.todo.filter((x) => x !== id);
          await server.ask(id, signal);
          facts.sent++;
        },
      },
    },
  });
  using system = await started(createSystem({ module }));
  assertEquals([system.facts.todo, system.getSnapshot().facts.todo], [[], [1, 2, 3]]);
  for (const call of server.calls) await call.reply();
  assertEquals([server.inputs, server.aborted.includes(true)], [[1, 2, 3], false]);
  assertEquals(system.getSnapshot().facts, { todo: [], sent: 3 });
});

Deno.test("R5: snapshots and history do not see a claim in flight", async () => {
  const { server, system } = await claiming();
  system.facts.problem = "someone else's write";
  await flush();
  const snapshot = system.getSnapshot();
  assertEquals([system.facts.loading, snapshot.facts.loading], [true, false]);
  assertEquals(system.getDistributableSnapshot({ includeFacts: ["loading"] }).data.loading, false);

  using reloaded = createSystem({ module: guarded(server) });
  reloaded.restore(snapshot);
  await started(reloaded);
  assertEquals(server.inputs, [1, 1], "a reload is not stuck on the flag");

  await server.calls[0].reply("user-1");
  assertEquals(system.debug!.snapshots.some(({ facts }) => facts.loading), false);
  assertEquals(system.debug!.snapshots.at(-1)!.facts.profile, "user-1");
});

Deno.test("R5: a claim that outlives its run enters snapshots and history", async () => {
  const server = new Server();
  const module = createModule("m", {
    schema: { facts: { sent: t.boolean().default(false), note: t.string().default("") } },
    constraints: { c: { when: (facts) => !facts.sent, require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        resolve: (_, { facts }) => (facts.note = "not an input", facts.sent = true, server.ask()),
      },
    },
  });
  using system = await started(createSystem({ module, debug: { timeTravel: true } }));
  assertEquals(system.getSnapshot().facts, { sent: false, note: "not an input" });
  await server.calls[0].reply();
  assertEquals(system.getSnapshot().facts.sent, true);
  assertEquals(system.debug!.snapshots.at(-1)!.facts.sent, true);
});

Deno.test("R6: by default a claimed run finishes, with one warning for each resolver", async () => {
  using warn = stub(console, "warn");
  const { server, system } = await claiming();
  for (const i of [0, 1]) {
    system.facts.id++;
    await flush();
    await server.calls[i].reply("late");
    assertEquals([system.facts.profile, server.aborted[i]], ["late", false]);
    system.facts.profile = "";
    await flush();
  }
  const text = only(warn.calls).args.join(" ");
  for (const word of ["load", "id", "stale", "never"]) assertStringIncludes(text, word);
});

Deno.test("R6: there is no warning when cancel is given, or when no input changed", async () => {
  using warn = stub(console, "warn");
  for (const cancel of ["withdrawn", "never", undefined] as const) {
    const { server, system } = await claiming({ cancel });
    if (cancel) system.facts.id = 2;
    else system.facts.problem = "not an input";
    await flush();
    await server.calls[0].reply("user-1");
    assertEquals(system.facts.profile, "user-1");
  }
  assertEquals(warn.calls.length, 0);
});

Deno.test('R6: "stale" cancels a claimed run when an input changes, and starts afresh', async () => {
  const { server, system } = await claiming({ cancel: "stale" });
  system.facts.id = 2;
  await flush();
  assertEquals([server.inputs, server.aborted], [[1, 2], [true, false]]);
  await server.calls[0].reply("user-1");
  assertEquals([system.facts.profile, system.facts.loading], ["", true]);
  system.facts.id = 0;
  await flush();
  assertEquals([server.aborted, system.facts.loading], [[true, true], false]);
});

Deno.test('R6: "stale" drops an answer that arrives between the change and its pass', async () => {
  const { server, system } = await claiming({ cancel: "stale" });
  const replied = server.calls[0].reply("user-1");
  system.facts.id = 2;
  await replied;
  assertEquals([system.facts.profile, server.inputs], ["", [1, 2]]);
});

Deno.test('R6: "stale" follows what the run has read, even after an await', async () => {
  const server = new Server<string>();
  const module = createModule("m", {
    schema: { facts: { early: t.string().default("a"), late: t.string().default("a") } },
    constraints: { c: { when: () => true, require: { type: "X", id: 1 } } },
    resolvers: {
      r: {
        requirement: "X",
        cancel: "stale",
        async resolve(_, { facts, signal }) {
          await server.ask(facts.early, signal);
          await server.ask(facts.late, signal);
        },
      },
    },
  });
  using system = await started(createSystem({ module }));
  system.facts.late = "b";
  await server.calls[0].reply();
  assertEquals([server.inputs, server.aborted], [["a", "b"], [false, false]]);
  system.facts.late = "c";
  await flush();
  assertEquals([server.inputs, server.aborted], [["a", "b", "a"], [true, true, false]]);
});

Deno.test('R6: a "never" run finishes though it is unwanted, and is never run twice at once', async () => {
  const { server, system } = await loading({ cancel: "never" });
  for (const id of [0, 1, 0]) {
    system.facts.id = id;
    await flush();
  }
  assertEquals([server.aborted, system.facts.note, system.isSettled], [
    [false],
    "loading 1",
    false,
  ]);
  await server.calls[0].reply("paid");
  assertEquals([system.facts.profile, server.calls.length], ["paid", 1]);
});

Deno.test('R6: a "never" run\'s writes are not hidden, nor undone by a failure, timeout or destroy', async () => {
  for (const end of ["failure", "timeout", "destroy"]) {
    const { server, system, clock } = await claiming({ cancel: "never", timeout: 50 }, "throw");
    assertEquals(system.getSnapshot().facts.loading, true);
    if (end === "failure") await server.calls[0].fail();
    else if (end === "timeout") await clock.advance(50);
    else system.destroy();
    await server.calls[0].reply("late");
    assertEquals([system.facts.loading, system.facts.profile], [true, ""], end);
    if (end !== "failure") assertEquals(server.aborted, [true], end);
  }
});

Deno.test("R7: each attempt has its own timeout and signal, and a late answer is dropped", async () => {
  const { server, system, clock, errors } = await loading({
    timeout: 100,
    retry: { attempts: 2, backoff: "linear" },
  });
  await clock.advance(99);
  assertEquals(server.aborted, [false]);
  await clock.advance(1);
  assertEquals([server.calls[0].signal!.reason.name, system.facts.note], ["TimeoutError", "idle"]);
  await clock.advance(100 + 99);
  assertEquals(server.aborted, [true, false]);
  assertNotStrictEquals(server.calls[0].signal, server.calls[1].signal);
  await server.calls[0].reply("late");
  assertEquals(system.facts.profile, "");
  await server.calls[1].reply("in time");
  assertEquals([system.facts.profile, errors, clock.waits], ["in time", [], []]);
});

Deno.test("R7: a timeout is a failure, and takes the claim back", async () => {
  const { server, system, clock, errors } = await claiming({ timeout: 100 });
  await clock.advance(10_000);
  assertEquals(assertError(only(errors), "TIMEOUT", "load", "100").source, "resolver");
  assertEquals((system.status("LOAD").lastError as Error).name, "TimeoutError");
  assertEquals([system.facts.loading, server.calls.length, system.isSettled], [false, 1, true]);
});

Deno.test("R7: an attempt that throws keeps its writes", async () => {
  const { server, system } = await loading();
  await server.calls[0].fail();
  system.facts.id = 0;
  await flush();
  assertEquals(system.facts.note, "loading 1");
});

Deno.test("R7: the claim stays between attempts, and is undone after the last", async () => {
  const { server, system, clock } = await claiming(
    { retry: { attempts: 2, backoff: "linear" } },
    "throw",
  );
  await server.calls[0].fail();
  assertEquals(system.facts.loading, true);
  await clock.advance(100);
  await server.calls[1].fail();
  await clock.advance(60_000);
  assertEquals([system.facts.loading, server.calls.length], [false, 2]);
});

Deno.test("R7: a claim that was written again is kept after the last attempt", async () => {
  const module = createModule("m", {
    schema: { facts: { phase: t.string().default("due") } },
    constraints: { c: { when: (facts) => facts.phase === "due", require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        async resolve(_, { facts }) {
          facts.phase = "working";
          await Promise.resolve();
          facts.phase = "failed";
          throw new Error("declined");
        },
      },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  assertEquals(system.facts.phase, "failed");
});

Deno.test("R7: once an attempt has ended, its writes are dropped", async () => {
  const writes: (() => void)[] = [];
  const { clock, options } = harness();
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(0) } },
    constraints: { c: { when: () => true, require: { type: "X" } } },
    resolvers: {
      r: {
        requirement: "X",
        retry: { attempts: 2 },
        resolve(_, { facts, attempt }) {
          writes.push(() => facts.n++);
          if (attempt === 1) throw new Error("first");
          writes[0]();
        },
      },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  await clock.advance(1000);
  writes[1]();
  assertEquals(system.facts.n, 0);
});
