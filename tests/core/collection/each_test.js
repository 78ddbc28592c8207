import { assertEquals, assertStringIncludes } from "@std/assert";
import { collection, each } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, only } from "../../support/harness.ts";
import { fail, program } from "../../support/program.ts";
import { Server } from "../../support/server.ts";

/** Loads a user for each id, behind a flag for each row. */
async function people(ids, resolver = {}, item = (_id) => ({}), more = {}) {
  const server = new Server();
  const p = await program({ ids, users: collection(), busy: collection() }, () => ({
    constraints: {
      loaded: each((f) => f.ids, (id) => ({
        when: (f) => !f.users.has(id),
        require: { type: "LOAD", id },
        ...item(id),
      })),
      ...more,
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve({ id }, { facts, signal }) {
          facts.busy.set(id, true);
          facts.users.set(id, await server.ask(id, signal));
          facts.busy.delete(id);
        },
        ...resolver,
      },
    },
  }));
  return { ...p, server };
}

Deno.test("each: an item that leaves is cancelled and undone, alone", async () => {
  using p = await people([1, 2, 3]);
  await p.set({ ids: [3, 1] });
  assertEquals([p.server.aborted, [...p.facts.busy.keys()]], [[false, true, false], [1, 3]]);
  await p.set({ ids: [3, 1, 2] });
  assertEquals(p.server.inputs, [1, 2, 3, 2]);
});

Deno.test("each: a failed item stays parked as others come, go and load", async () => {
  using p = await people([1, 2]);
  await p.server.calls[0].fail();
  await p.server.calls[1].reply("two");
  await p.set({ ids: [1, 3] });
  assertEquals([p.server.inputs, p.system.status("LOAD").failed], [[1, 2, 3], 1]);
  await p.set({ ids: [3] });
  assertEquals([p.system.status("LOAD").failed, p.system.explain({ type: "LOAD", id: 1 })], [
    0,
    null,
  ]);
});

Deno.test("each: the failures of one batch wake one by one", async () => {
  const batches = [];
  const resolveBatch = (all) => (batches.push(all.map(({ id }) => id)), fail());
  using p = await people([1, 2], { resolve: undefined, resolveBatch }, (id) => ({
    when: (f) => f.users.get(id) !== "loaded",
  }));
  await p.clock.advance(50);
  p.facts.users.set(2, "stale");
  await p.clock.advance(500);
  assertEquals(batches, [[1, 2], [2]]);
});

Deno.test("each: items compare by value, and start in their order, by priority", async () => {
  const ids = [{ n: 3 }, { n: 1 }, { n: 3 }, { n: 9 }, { n: 2 }];
  using p = await people(ids, { concurrency: 1 }, ({ n }) => ({ priority: n === 9 ? 1 : 0 }));
  await p.set({ ids: structuredClone(ids) });
  for (let i = 0; i < 4; i++) await p.server.calls[i].reply("x");
  assertEquals(p.server.inputs, [9, 3, 1, 2].map((n) => ({ n })));
  await p.set({ ids: ids.toReversed() });
  p.facts.users.clear();
  await flush();
  for (let i = 4; i < 8; i++) await p.server.calls[i].reply("x");
  assertEquals(p.server.inputs.slice(4), [9, 2, 3, 1].map((n) => ({ n })));
});

Deno.test("each: its name stands for all items in after, disable and enable", async () => {
  const last = { when: () => true, require: { type: "LOAD", id: "last" }, after: ["loaded"] };
  using p = await people([1, 2], {}, undefined, { last });
  await p.server.calls[0].reply("one");
  assertEquals([p.server.inputs, p.system.inspect().constraints[0].active], [[1, 2], true]);
  p.system.constraints.disable("loaded");
  await flush();
  assertEquals([p.server.inputs, p.server.aborted[1]], [[1, 2, "last"], true]);
  assertEquals(p.system.inspect().constraints[0].active, false);
  p.system.constraints.enable("loaded");
  await flush();
  assertEquals(p.server.inputs, [1, 2, "last", 2]);
});

for (const kind of ["list", "collection"]) {
  Deno.test(`each: a run that takes its item off a ${kind} has claimed it`, async () => {
    const server = new Server();
    const isList = kind === "list";
    using p = await program({ jobs: isList ? [] : collection() }, () => ({
      constraints: {
        sent: each((f) => f.jobs, (id) => ({ when: () => true, require: { type: "S", id } })),
      },
      resolvers: {
        send: {
          requirement: "S",
          resolve({ id }, { facts, signal }) {
            if (isList) facts.jobs = facts.jobs.filter((other) => other !== id);
            else facts.jobs.delete(id);
            return server.ask(id, signal);
          },
        },
      },
    }));
    const count = (jobs) => [...jobs].length;
    await p.set({ jobs: isList ? [7] : new Map([[7, "x"]]) });
    assertEquals([count(p.facts.jobs), count(p.system.getSnapshot().facts.jobs)], [0, 1]);
    await server.calls[0].fail();
    assertEquals([count(p.facts.jobs), server.inputs, p.system.status("S").failed], [1, [7], 1]);
    p.system.retry();
    await flush();
    await server.calls[1].reply();
    assertEquals([count(p.system.getSnapshot().facts.jobs), server.aborted], [0, [false, false]]);
  });
}

Deno.test("each: over a collection, a key costs one build, and a deleted one is not asked", async () => {
  let builds = 0;
  const saved = [];
  using p = await program({ todos: collection() }, () => ({
    constraints: {
      saved: each((f) => f.todos, (id) => {
        builds++;
        return { when: (f) => f.todos.get(id).isDirty, require: { type: "SAVE", id } };
      }),
    },
    resolvers: { save: { requirement: "SAVE", resolve: ({ id }) => void saved.push(id) } },
  }));
  for (const id of [1, 2, 3]) p.facts.todos.set(id, { isDirty: id === 2 });
  await flush();
  p.facts.todos.delete(1);
  await flush();
  p.system.stop();
  p.facts.todos.delete(3);
  p.facts.todos.set(4, { isDirty: true });
  p.system.start();
  await flush();
  assertEquals([builds, saved, p.errors], [4, [2, 4], []]);
});

Deno.test("each: a build that throws, or builds nonsense, fails that item alone", async () => {
  const builds = [
    [() => fail("no such row"), "USER_CODE_FAILED", "no such row"],
    [() => ({ when: undefined }), "INVALID_MODULE", '"when"'],
    [() => ({ after: ["ghost"] }), "INVALID_MODULE", "ghost"],
    [() => ({ after: ["loaded"] }), "INVALID_MODULE", "cycle"],
  ];
  for (const [build, code, text] of builds) {
    using p = await people([1, 2, 3], {}, (id) => id === 2 ? build() : {});
    assertEquals(p.server.inputs, [1, 3]);
    assertError(only(p.errors), code, "loaded[2]", text);
  }
});

Deno.test("each: items that are not iterable are reported, and it recovers", async () => {
  using p = await people([1]);
  await p.set({ ids: 5 });
  assertStringIncludes(assertError(only(p.errors), "INVALID_MODULE", "loaded").message, "iterable");
  await p.set({ ids: new Set([2]) });
  assertEquals(p.server.inputs, [1, 2]);
  assertFails(() => each([1], () => {}), "INVALID_MODULE", "each()");
});

Deno.test("each: items that share a requirement keep it until the last has left", async () => {
  const signals = [];
  using p = await program({ ids: [1, 2, 3, 4, 5] }, ({ wait }) => ({
    constraints: { c: each((f) => f.ids, () => ({ when: () => true, require: { type: "LOAD" } })) },
    resolvers: {
      r: { requirement: "LOAD", resolve: (_, c) => (signals.push(c.signal), wait(100)) },
    },
  }));
  const aborted = () => signals.map((signal) => signal.aborted);
  for (const ids of [[2, 3, 4, 5], [2, 4], [4, 6, 1], [1], [7]]) await p.set({ ids });
  assertEquals(aborted(), [false]);
  for (const ids of [[], [1, 2]]) await p.set({ ids });
  assertEquals(aborted(), [true, false]);
});

Deno.test('each: a "stale" run behind a flag is cancelled when someone else removes its item', async () => {
  const flagged = (id) => ({ when: (f) => !f.users.has(id) && !f.busy.has(id) });
  for (const cancel of ["stale", undefined]) {
    using p = await people([1, 2], { cancel }, flagged);
    await p.set({ ids: [2] });
    await p.server.calls[0].reply("late");
    assertEquals([p.server.aborted, p.facts.users.has(1)], [[!!cancel, false], !cancel]);
  }
});
