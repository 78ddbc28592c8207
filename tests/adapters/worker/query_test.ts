import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createModule } from "@setpoint/core";
import { mutation, pagedQuery, query, setOnline } from "@setpoint/core/query";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { follow } from "../../core/query/support.ts";
import { assertError, assertFails, harness, only, track } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { channel, wired } from "./setup.ts";

function moduleOf(
  read: (name: string, signal: AbortSignal) => Promise<{ id: string }[]>,
  write: (id: string) => unknown,
) {
  const list = query((name: string, { signal }) => read(name, signal), {
    retry: { attempts: 1 },
    keepMs: 1000,
  });
  const pages = pagedQuery((_: void, page: number = 0) => page, {
    next: (page) => page ? undefined : 1,
  });
  const add = mutation(write, {
    optimistic: (id) => [list.patchAll((items) => [...items, { id }])],
  });
  return createModule("lists", { schema: { facts: { list, pages, add } } });
}

async function open() {
  const reads = new Server<string, { id: string }[]>();
  const writes = new Server<string, number>();
  const { clock } = harness();
  const env = await wired({
    module: moduleOf((name, signal) => reads.ask(name, signal), (id) => writes.ask(id)),
    clock,
  });
  return { ...env, ...env.mirror.facts, reads, writes, clock };
}

const rows = (ids: string) => [...ids].map((id) => ({ id }));

Deno.test("a follower on the page makes the worker load, and its leaving cancels", async () => {
  using env = await open();
  const { list, reads, poll } = env;
  list.get("unfollowed");
  const { seen, stop } = follow(() => list.get("a"));
  await poll();
  assert(list.get("a").isFetching);
  await only(reads.calls).reply(rows("xy"));
  list.invalidate("a");
  await poll();
  const before = seen.at(-1)!.data!;
  await reads.calls[1].reply(rows("xz"));
  await poll();
  assertEquals(list.get("a"), env.system.facts.list.get("a"));
  assertStrictEquals(list.get("a").data![0], before[0]);
  list.invalidate();
  await poll();
  stop();
  await poll();
  assertEquals(reads.aborted, [false, false, true]);
});

Deno.test("load, set, more and reset work on the mirror, and errors cross", async () => {
  using env = await open();
  const { list, pages, reads, poll } = env;
  const failed = track(list.load("a"));
  pages.load();
  await poll();
  await reads.calls[0].fail(new RangeError("down"));
  pages.more();
  list.set("b", rows("x"));
  await poll();
  list.set("b", (items) => [...items!, { id: "y" }]);
  await poll();
  assert(failed.error instanceof RangeError);
  assertEquals([list.get("a").error?.message, list.get("b").data], ["down", rows("xy")]);
  assertEquals([pages.get().data, pages.get().hasMore], [[0, 1], false]);
  assertEquals(env.mirror.getSnapshot(), env.system.getSnapshot());
  list.reset();
  await poll();
  assertEquals(list.get("b").data, undefined);
  assertFails(() => list.get((() => {}) as never), "INVALID_KEY");
});

Deno.test("a call on the page shows its patch, waits while the page is offline, and gives its result", async () => {
  using env = await open();
  const { list, add, writes, poll } = env;
  list.set("a", rows("x"));
  setOnline(env.mirror, false);
  const sent = add.send("y");
  await poll();
  assertEquals([list.get("a").data, only(add.calls).isPaused, writes.calls], [
    rows("xy"),
    true,
    [],
  ]);
  setOnline(env.mirror, true);
  add.send("z");
  await poll();
  await writes.calls[0].reply(7);
  await writes.calls[1].fail();
  await poll();
  assertEquals([await sent, list.get("a").data, add.error?.message], [
    7,
    rows("xy"),
    "server down",
  ]);
  assertEquals((only(env.errors).cause as Error).message, "server down");
});

Deno.test("an entry that the worker drops goes from the page, and loads when it is followed again", async () => {
  using env = await open();
  const { list, reads, poll, clock } = env;
  list.set("a", rows("x"));
  list.set("shown", rows("x"));
  follow(() => list.peek("shown"));
  await poll();
  await clock.advance(1000);
  await poll();
  assertEquals([list.get("a").data, list.get("shown").data], [undefined, rows("x")]);
  follow(() => list.get("a"));
  await poll();
  assertEquals(reads.inputs, ["a"]);
});

Deno.test("over a real channel, settle() waits for loads, and destroy() ends pending calls", async () => {
  using ports = channel();
  const module = moduleOf((name) => Promise.resolve(rows(name)), () => new Promise(() => {}));
  using _system = serveSystem({ module }, ports.worker);
  const mirror = await connectSystem<typeof module>(ports.page);
  const { list, add } = mirror.facts;
  // The second entry is followed only once the first has come.
  const { seen } = follow(() => list.get("a").data && list.get("bc").data);
  await mirror.settle();
  assertEquals(seen.at(-1), rows("bc"));
  const sent = add.send("x");
  mirror.destroy();
  assertError(await assertRejects(() => sent), "DESTROYED");
});
