import { assertEquals, assertStrictEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { each } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertFails, only } from "../../support/harness.ts";
import { load, program } from "../../support/program.ts";
import { Server } from "../../support/server.ts";

const LOAD = (id) => ({ type: "LOAD", id });

async function users(ids, options = {}, resolver = {}) {
  const server = new Server();
  const p = await program({ ids, page: 0 }, () => ({
    derive: { isBusy: () => p.system.status("LOAD").isLoading },
    constraints: {
      c: each((f) => f.ids, (id) => ({ when: (f) => f.page >= 0, require: LOAD(id) })),
    },
    resolvers: {
      r: { requirement: "LOAD", resolve: ({ id }, c) => server.ask(id, c.signal), ...resolver },
    },
  }), options);
  return { ...p, server };
}

Deno.test("C8: read right after a write, a status shows the work that is due", async () => {
  using p = await users([]);
  assertEquals(p.system.derive.isBusy, false);
  p.facts.ids = [1, 2];
  assertEquals([p.system.status("LOAD").pending, p.system.derive.isBusy], [2, true]);
  assertEquals(p.system.status(LOAD(2)).isLoading, true);
  p.system.batch(() => {
    p.facts.ids = [3];
    assertEquals([p.system.status("LOAD").pending, p.system.status(LOAD(2)).pending], [1, 0]);
  });
  await flush();
  assertEquals([p.server.inputs, p.system.status("LOAD").inflight], [[3], 1]);
  p.facts.ids = [];
  assertEquals(p.system.derive.isBusy, false);
});

Deno.test("C8: a listener of the fact sees the status that goes with it", async () => {
  using p = await users([]);
  const seen = [];
  p.system.watch("ids", () => seen.push(p.system.derive.isBusy));
  p.system.watch("isBusy", () => {});
  p.facts.ids = [1];
  assertEquals(seen, [true]);
});

Deno.test("C8: a write that wakes a failure shows it as loading, and so does retry()", async () => {
  using p = await users([1]);
  for (const [i, wake] of [() => p.facts.page++, () => p.system.retry()].entries()) {
    await p.server.calls[i].fail();
    assertEquals(p.system.status("LOAD").hasError, true);
    wake();
    const { isLoading, hasError } = p.system.status("LOAD");
    assertEquals([isLoading, hasError], [true, false]);
    await flush();
  }
});

Deno.test("C8: it does not flicker when one run replaces another", async () => {
  using p = await users([1]);
  const seen = [];
  p.system.watch("isBusy", (isBusy) => seen.push(isBusy));
  await p.set({ ids: [2] });
  await p.server.calls[1].reply();
  assertEquals(seen, [false]);
});

Deno.test("C8: looking cancels nothing, and reports nothing, for a state that is passed through", async () => {
  const server = new Server();
  using p = await program(
    { user: { id: 1 } },
    () =>
      load((f) => f.user.id > 0, (_, c) => server.ask(undefined, c.signal), {}, {
        require: LOAD(1),
      }),
  );
  for (const user of [null, { id: 0 }]) {
    p.facts.user = user;
    assertEquals(p.system.status("LOAD").isLoading, false);
  }
  await p.set({ user: { id: 1 } });
  assertEquals([server.aborted, p.errors, p.system.status("LOAD").inflight], [[false], [], 1]);
});

for (const namespace of [undefined, "app"]) {
  for (const key of [undefined, ({ id }) => id]) {
    Deno.test(`one requirement has a status of its own (${namespace}, key: ${!!key})`, async () => {
      using p = await users([1, 2, 3], { namespace }, { key });
      const [one, two] = [1, 2].map((id) => ({ type: p.name("LOAD"), id }));
      const id = p.system.inspect().inflight[1].id;
      let changes = 0;
      p.system.when(() => void (p.system.status(one), changes++)).catch(() => {});
      await p.server.calls[1].fail("404");
      await p.server.calls[2].fail("500");
      assertEquals([changes, p.system.status(one).inflight], [1, 1]);
      for (const target of [two, LOAD(2), id]) {
        assertEquals(p.system.status(target).lastError, "404");
        assertStrictEquals(p.system.status(target), p.system.status(two));
        assertStringIncludes(p.system.explain(target), `constraint: ${p.name("c")}[2]`);
      }
      p.system.retry(two);
      await flush();
      assertEquals(p.server.inputs, [1, 2, 3, 2]);
    });
  }
}

Deno.test("retry() as a click handler retries all, though an event has a type", async () => {
  using p = await users([1]);
  const events = [new Event("click"), { type: "click", target: {} }];
  for (const [i, event] of events.entries()) {
    await p.server.calls[i].fail();
    p.system.retry(event);
    await flush();
  }
  assertEquals(p.server.inputs, [1, 1, 1]);
});

Deno.test("retry() of a requirement that no resolver handles retries no other", async () => {
  using warn = stub(console, "warn");
  using p = await users([1]);
  await p.server.calls[0].fail();
  p.system.retry({ type: "LAOD", id: 1 });
  await flush();
  assertEquals([p.server.inputs, warn.calls.length], [[1], 1]);
});

Deno.test("a type that no resolver could handle causes one warning", async () => {
  using warn = stub(console, "warn");
  using p = await users([]);
  p.system.status("LOAD"), p.system.status('LOAD{"id":1}'), p.system.explain(LOAD(1));
  assertEquals(warn.calls.length, 0);
  p.system.status("LAOD"), p.system.explain("LAOD"), p.system.retry({ type: "LAOD" });
  assertStringIncludes(only(warn.calls).args[0], '"LAOD"');
  assertFails(() => p.system.status({ id: 1 }), "INVALID_REQUIREMENT", "type");
});
