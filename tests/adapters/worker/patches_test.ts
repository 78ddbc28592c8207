// What only a mirror has to get right about queries: definitions by name, and functions that stay on the page.

import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { apply, invalidate, mutation, query } from "@setpoint/core/query";
import { follow } from "../../core/query/support.ts";
import { assertFails, harness, track } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { wired } from "./setup.ts";

async function open() {
  const reads = new Server<number, string[]>();
  const define = () => query((id: number, { signal }) => reads.ask(id, signal), { name: "list" });
  const inner = query(() => "inner", { name: "inner" });
  const outer = mutation((_: void, { use }) => use(inner).load(), { name: "outer" });
  const facts = {
    rows: define(),
    outer,
    theme: t.string().default("light"),
    user: t.string().default(""),
  };
  const { clock } = harness();
  const env = await wired({ module: createModule("app", { schema: { facts } }), clock });
  // The page has its own copy of the definition, as it would in another thread.
  const list = define();
  const add = (item: string) =>
    list.patchAll((items) => items.includes(item) ? items : [...items, item]);
  return { ...env, reads, list, outer, add, view: env.mirror.use(list) };
}

Deno.test("a mirror finds a definition by its name, and says why it cannot", async () => {
  using env = await open();
  assertStrictEquals(env.view, env.mirror.facts.rows);
  assertFails(() => env.mirror.use(query(() => 1)), "UNKNOWN_NAME", '"name"');
  assertFails(() => env.mirror.use(query(() => 1, { name: "inner" })), "UNKNOWN_NAME", "inner");
});

Deno.test("a query that only the worker uses stays there", async () => {
  using env = await open();
  const sent = env.mirror.use(env.outer).send();
  await env.poll();
  await env.poll();
  assertEquals([await sent, env.errors], ["inner", []]);
});

Deno.test("apply shows at once, reaches the worker, and is never gone for a moment", async () => {
  using env = await open();
  const { view, reads, poll, mirror } = env;
  view.set(1, ["a"]);
  await poll();
  const { seen } = follow(() => view.get(1).data?.join(""));
  view.invalidate(1);
  await poll();
  apply(mirror, [env.add("b")]);
  assertEquals(seen.at(-1), "ab");
  await poll();
  await reads.calls[0].reply(["a", "x"]);
  await poll();
  assertEquals([seen, env.system.facts.rows.peek(1).data], [["a", "ab", "axb"], ["a", "x", "b"]]);
  view.invalidate(1);
  await poll();
  await reads.calls[1].reply(["x"]);
  await poll();
  assertEquals([seen.at(-1), reads.aborted], ["x", [false, false]]);
});

Deno.test("apply reaches a first load, and a feed does not hold back its response", async () => {
  using env = await open();
  const { seen } = follow(() => env.view.get(1).data?.join(""));
  await env.poll();
  for (const item of "bcde") {
    apply(env.mirror, [env.add(item)]);
    if (item === "c") await env.reads.calls[0].reply(["a"]);
    await env.wire.page.deliver();
    await env.wire.worker.deliver();
  }
  await env.poll();
  assertEquals([seen.at(-1), env.system.facts.rows.peek(1).data, env.reads.calls.length], [
    "abcde",
    [..."abcde"],
    1,
  ]);
});

Deno.test("if one patch throws, none is stored", async () => {
  using env = await open();
  env.view.set(1, ["a"]);
  await env.poll();
  const broken = env.list.patch(1, () => JSON.parse("{"));
  assertThrows(() => apply(env.mirror, [env.add("b"), broken]), SyntaxError);
  assertEquals(env.view.peek(1).data, ["a"]);
  await env.poll();
  assertEquals(env.system.facts.rows.peek(1).data, ["a"]);
});

Deno.test("set's function runs on the worker's data, once, and in order with other writes", async () => {
  using env = await open();
  const { view, system } = env;
  const push = (id: number, item: string) => view.set(id, (items = []) => [...items, item]);
  system.facts.rows.set(1, ["unseen"]);
  push(1, "a");
  push(1, "b");
  push(2, "replaced");
  view.set(2, ["value"]);
  push(2, "after");
  await env.poll();
  assertEquals([1, 2].map((id) => system.facts.rows.peek(id).data), [["unseen", "a", "b"], [
    "value",
    "after",
  ]]);
  assertEquals(env.mirror.getSnapshot(), system.getSnapshot());
});

Deno.test("set's function does not count twice in the response of a load in flight", async () => {
  using env = await open();
  const { view, reads, poll } = env;
  view.set(1, []);
  follow(() => view.get(1));
  view.invalidate(1);
  await poll();
  view.set(1, (items) => [...items!, "like"]);
  await poll();
  await reads.calls[0].reply(["like"]);
  await poll();
  assertEquals([view.peek(1).data, reads.calls.length], [["like"], 2]);
});

Deno.test("invalidate with a test reaches entries that the page has yet to hear of, and waits", async () => {
  using env = await open();
  const { view, system, reads, poll } = env;
  for (const id of [1, 2]) view.set(id, []);
  follow(() => [view.get(1), view.get(2)]);
  await poll();
  system.facts.rows.set(4, []);
  const done = track(invalidate(env.mirror, [env.list.where((id) => id % 2 === 0)]));
  await poll();
  assertEquals([reads.inputs, done.state], [[2], "pending"]);
  await reads.calls[0].reply([]);
  await poll();
  assertEquals(
    [done.state, system.read("rows").get(4)],
    ["resolved", {
      data: [],
      updatedAt: system.facts.rows.peek(4).updatedAt,
      isStale: true,
    }] as unknown,
  );
});

Deno.test("reset() resets the worker, and no earlier patch comes back after it", async () => {
  using env = await open();
  const { mirror, view } = env;
  mirror.facts.theme = "dark";
  mirror.facts.user = "Ada";
  view.set(1, () => ["private"]);
  const done = mirror.reset({ keep: ["theme"] });
  const refused = track(mirror.reset({ keep: ["thmee" as never] }));
  await env.poll();
  await done;
  assertEquals([mirror.facts.theme, mirror.facts.user, view.peek(1).data], ["dark", "", undefined]);
  assertEquals([env.system.facts.rows.peek(1).data, refused.state], [undefined, "rejected"]);
});
