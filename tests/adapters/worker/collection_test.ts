import { assertEquals, assertStrictEquals, assertStringIncludes } from "@std/assert";
import { createOptimistic } from "../../../core/observe/mod.ts";
import { listed, people, usersOf } from "../../core/collection/people.ts";
import { assertError, assertFails, harness, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { wired } from "./setup.ts";

async function open() {
  const server = new Server<string>();
  const env = await wired({
    module: people,
    initialFacts: { users: usersOf("Ada", "Bo", "Cy") },
    services: { send: (id: string) => server.ask(id) },
    ...harness().options,
  });
  const both = () => [listed(env.mirror.facts.users), listed(env.system.facts.users)];
  const agree = (expected: string) => assertEquals(both(), [expected, expected]);
  return { ...env, server, agree, near: env.mirror.facts.users, far: env.system.facts.users };
}

Deno.test("an entry crosses alone, in both directions", async () => {
  using env = await open();
  const { near, far, wire, mirror } = env;
  const [ada, bea] = [near.get(1), { name: "Bea" }];
  near.set(2, bea);
  far.delete(3);
  await wire.drain();
  env.agree("1:Ada 2:Bea");
  assertEquals(wire.worker.posted.flatMap((update) => update.rows as [] ?? []).length, 2);
  assertStrictEquals(near.get(1), ada);
  assertStrictEquals(near.get(2), bea);
  assertEquals(mirror.derive.all.size, 2);
});

Deno.test("keys that both sides add at once end in one order", async () => {
  using env = await open();
  env.near.set(4, { name: "Di" }).set(5, { name: "Ed" });
  env.far.set(6, { name: "Flo" });
  await env.wire.worker.deliver();
  assertEquals(env.near.size, [...env.near].length);
  await env.wire.drain();
  env.agree("1:Ada 2:Bo 3:Cy 6:Flo 4:Di 5:Ed");
});

Deno.test("a mirror's clear() also drops what it has not seen yet", async () => {
  using env = await open();
  env.far.set(4, { name: "Di" });
  env.near.clear();
  env.near.set(9, { name: "Io" });
  await env.wire.drain();
  env.agree("9:Io");
});

Deno.test("what the worker refuses is reported, and the mirror goes back", async () => {
  for (const whole of [false, true]) {
    using env = await open();
    if (whole) env.near.replace([[3, { name: "Cy" }], [7, {} as never]]);
    else env.near.set(7, {} as never);
    await env.wire.drain();
    assertError(only(env.errors), "INVALID_FACT", '"users"', "key 7");
    env.agree("1:Ada 2:Bo 3:Cy");
    assertFails(() => env.near.set(1, { name: () => {} } as never), "NOT_CLONEABLE", "users");
  }
});

Deno.test("a mirror's snapshot leaves out a claim on an entry, and explain shows the size", async () => {
  using env = await open();
  const { mirror, server } = env;
  mirror.facts.outbox.set("a", "1").set("b", "2");
  await env.wire.drain();
  await env.poll();
  assertEquals([mirror.facts.outbox.size, [
    ...(mirror.getSnapshot().facts.outbox as Map<string, string>).keys(),
  ]], [0, [
    "a",
    "b",
  ]]);
  await server.calls[0].reply();
  await server.calls[1].fail();
  await env.poll();
  assertEquals([...(mirror.getSnapshot().facts.outbox as Map<string, string>).keys()], ["b"]);
  assertStringIncludes(mirror.explain("SEND")!, "outbox.size = 1");
});

Deno.test("a refused optimistic deletion puts the key back in its place, on both sides", async () => {
  using env = await open();
  const { mirror, server } = env;
  createOptimistic(() => mirror, ["SEND"]).mutate(() => env.near.delete(2));
  mirror.facts.outbox.set("a", "1");
  await env.wire.drain();
  env.far.set(1, { name: "Al" });
  await server.calls[0].fail();
  await env.poll();
  env.agree("1:Al 2:Bo 3:Cy");
});
