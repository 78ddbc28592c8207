import { assertEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { assertError, only } from "../../support/harness.ts";
import { fail, load, program } from "../../support/program.ts";

Deno.test("C2: no cancelling, timeout or failure takes back what was committed", async () => {
  for (const how of ["cancelled", "timeout", "failure"]) {
    using p = await program(
      { on: true, step: 0, draft: "" },
      ({ wait }) =>
        load((f) => f.on && (how !== "failure" || f.step === 0), async (f, c) => {
          f.step = 1;
          await c.commit();
          if (how !== "failure") f.draft = "half", f.step = 2;
          await wait(100);
          fail();
        }, { timeout: how === "timeout" ? 10 : undefined }),
    );
    assertEquals(p.system.getSnapshot().facts.step, how === "failure" ? 1 : 2, how);
    if (how === "cancelled") await p.set({ on: false });
    await p.clock.advance(200);
    assertEquals([p.facts.step, p.facts.draft], [1, ""], how);
  }
});

Deno.test("C2: commit() does nothing for a run that a change has just cancelled", async () => {
  let commit;
  using p = await program(
    { on: true, step: 0 },
    ({ wait }) => load((f) => f.on, (f, c) => (f.step = 1, commit = c.commit, wait(100))),
  );
  p.facts.on = false;
  await commit();
  assertEquals(p.facts.step, 0);
});

Deno.test("C4: a requirement that a later constraint emits too does not wait for itself", async () => {
  for (const handsOver of [false, true]) {
    let calls = 0;
    using p = await program({ first: true }, ({ wait }) => ({
      ...load(() => true, async () => (await wait(10), ++calls === 1 && fail())),
      constraints: {
        first: { when: (f) => f.first, require: { type: "LOAD" } },
        second: { when: () => true, require: { type: "LOAD" }, after: ["first"] },
      },
    }));
    if (handsOver) await p.set({ first: false });
    await p.clock.advance(10);
    p.system.retry();
    await p.clock.advance(100);
    assertEquals([calls, p.system.isSettled], [2, true]);
  }
});

Deno.test("C5: the members of a list all run, though the first raises a flag at once", async () => {
  for (const concurrency of [undefined, 1]) {
    using p = await program({ busy: false, title: "", ads: 0 }, ({ wait }) => ({
      constraints: {
        filled: { when: (f) => !f.title && !f.busy, require: [{ type: "TITLE" }, { type: "ADS" }] },
      },
      resolvers: {
        title: {
          requirement: "TITLE",
          resolve: async (_, { facts: f }) => (f.busy = true, await wait(5), f.title = "Home"),
        },
        ads: { requirement: "ADS", concurrency, resolve: (_, c) => void (c.facts.ads += 3) },
      },
    }));
    await p.clock.advance(10);
    assertEquals([p.facts.title, p.facts.ads, p.system.isSettled], ["Home", 3, true]);
  }
});

Deno.test("C6: a write after the resolver has returned is dropped, and reported once", async () => {
  using p = await program(
    { id: 1, data: 0 },
    ({ wait }) =>
      load(() => true, (f) => void wait(5).then(() => f.data = 1), {}, {
        require: ({ id }) => ({ type: "LOAD", id }),
      }),
  );
  await p.set({ id: 2 });
  await p.clock.advance(10);
  assertEquals(p.facts.data, 0);
  assertEquals(assertError(only(p.errors), "LATE_WRITE", '"r"', '"data"').source, "resolver");
});

Deno.test("C6: a cancelled run's late write is silent", async () => {
  using p = await program(
    { on: true, data: 0 },
    ({ wait }) => load((f) => f.on, (f) => (wait(20).then(() => f.data = 2), wait(5))),
  );
  await p.set({ on: false });
  await p.clock.advance(30);
  assertEquals([p.facts.data, p.errors], [0, []]);
});

Deno.test('C7: a "never" run that missed a change is not run again, and says so', async () => {
  for (const clears of [false, true]) {
    using warn = stub(console, "warn");
    const saved = [];
    using p = await program(
      { dirty: true, text: "a" },
      ({ wait }) =>
        load((f) => f.dirty, async (f) => (saved.push(f.text), await wait(5), f.dirty = !clears), {
          cancel: "never",
        }),
    );
    await p.set({ text: "ab" });
    await p.clock.advance(50);
    assertEquals(saved, ["a"]);
    assertStringIncludes(only(warn.calls).args[0], '"text"');
  }
});

Deno.test("retry: delay() chooses the wait, past maxDelay too, or leaves it to the backoff", async () => {
  const starts = [];
  const delay = (error, attempt) =>
    attempt === 3 ? fail("bad policy") : +error.message || undefined;
  using p = await program(
    {},
    ({ now }) =>
      load(() => true, () => fail(starts.push(now()) === 1 ? "500" : "0"), {
        retry: { attempts: 4, initialDelay: 10, maxDelay: 20, delay },
      }),
  );
  await p.clock.advance(1000);
  assertEquals(starts.map((at) => at - starts[0]), [0, 500, 510, 520]);
  assertError(p.errors[0], "USER_CODE_FAILED", "bad policy");
});

Deno.test("retry: a long initialDelay is not cut to the default maxDelay", async () => {
  const retry = { attempts: 2, initialDelay: 3_600_000 };
  using p = await program({}, () => load(() => true, () => fail(), { retry }));
  assertEquals(p.clock.waits, [3_600_000]);
});

Deno.test("idempotencyKey: needs no crypto", async () => {
  const keys = [];
  const crypto = Object.getOwnPropertyDescriptor(globalThis, "crypto");
  Reflect.deleteProperty(globalThis, "crypto");
  try {
    using p = await program({}, () => load(() => false, (_, c) => keys.push(c.idempotencyKey)));
    for (const id of [1, 2]) await p.system.run({ type: "LOAD", id });
  } finally {
    Object.defineProperty(globalThis, "crypto", crypto);
  }
  assertEquals([new Set(keys).size, keys.join("").replace(/[\da-f]{32}/g, "k")], [2, "kk"]);
});
