import { assertEquals } from "@std/assert";
import { hasPassed } from "@setpoint/core";
import { fail, program } from "../../support/program.ts";

const wants = (when, id) => ({ when, require: { type: "LOAD", id } });

Deno.test("done work stays done if it passes to another constraint at one moment", async () => {
  let calls = 0;
  using p = await program({}, ({ now }) => {
    const noon = now() + 100;
    return {
      constraints: {
        morning: wants(() => !hasPassed(noon), 1),
        afternoon: wants(() => hasPassed(noon), 1),
      },
      resolvers: { r: { requirement: "LOAD", resolve: () => void calls++ } },
    };
  });
  await p.clock.advance(500);
  assertEquals(calls, 1);
});

Deno.test("R12: done work stays done if it passes to another constraint during a stop", async () => {
  let calls = 0;
  using p = await program({ left: true, saved: false }, ({ wait }) => ({
    constraints: {
      left: { when: (f) => f.left, require: [{ type: "LOAD", id: 1 }, { type: "SAVE" }] },
      right: wants((f) => !f.left, 1),
    },
    resolvers: {
      load: { requirement: "LOAD", resolve: () => void calls++ },
      save: { requirement: "SAVE", cancel: "never", resolve: () => wait(100) },
    },
  }));
  p.system.stop();
  await p.set({ left: false });
  await p.clock.advance(200);
  p.system.start();
  await p.clock.advance(200);
  assertEquals(calls, 1);
});

Deno.test("R8: a batch's member sleeps through the inputs of another member's heir", async () => {
  let calls = 0;
  using p = await program({ ids: [1, 2], level: 1 }, () => ({
    constraints: {
      all: { when: () => true, require: (f) => f.ids.map((id) => ({ type: "LOAD", id })) },
      heir: wants((f) => f.level > 0, 1),
    },
    resolvers: {
      r: {
        requirement: "LOAD",
        batch: { windowMs: 10 },
        resolveBatch: (_, context) => (calls++, context.facts.ids = [2], context.commit(), fail()),
      },
    },
  }));
  await p.clock.advance(100);
  const before = calls;
  await p.set({ level: 0 });
  await p.clock.advance(100);
  assertEquals([before, calls], [1, 1]);
});

Deno.test("R1: a full batch leaves out a member that is withdrawn before it is called", async () => {
  const asked = [];
  using p = await program({ ids: [], note: "" }, () => ({
    constraints: {
      all: {
        when: (f) => f.ids.length > 0,
        require: (f) => [{ type: "NOTE" }, ...f.ids.map((id) => ({ type: "LOAD", id }))],
      },
    },
    resolvers: {
      note: { requirement: "NOTE", resolve: (_, { facts }) => void (facts.note = "begun") },
      r: {
        requirement: "LOAD",
        batch: { windowMs: 10, maxSize: 2 },
        resolveBatch: (all) => void asked.push(all.map(({ id }) => id)),
      },
    },
  }));
  p.system.watch("note", () => p.facts.ids = [2]);
  await p.set({ ids: [1, 2] });
  await p.clock.advance(100);
  assertEquals(asked, [[2]]);
});

Deno.test('R6: a "stale" batch does not follow the inputs of a member that left before it began', async () => {
  const asked = [];
  using p = await program({ second: true, level: 1 }, ({ wait }) => ({
    constraints: {
      two: wants((f) => f.level > 0 && f.second, 2),
      one: { when: () => true, require: [{ type: "HIDE" }, { type: "LOAD", id: 1 }] },
    },
    resolvers: {
      hide: { requirement: "HIDE", resolve: (_, { facts }) => void (facts.second = false) },
      r: {
        requirement: "LOAD",
        cancel: "stale",
        batch: { maxSize: 2 },
        resolveBatch: (all) => (asked.push(all.map(({ id }) => id)), wait(50)),
      },
    },
  }));
  await p.clock.advance(20);
  await p.set({ level: 0 });
  await p.clock.advance(200);
  assertEquals(asked, [[1]]);
});
