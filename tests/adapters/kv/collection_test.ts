import { assertEquals } from "@std/assert";
import { durableSystems } from "@setpoint/core/kv";
import { listed, people, usersOf } from "../../core/collection/people.ts";
import { openKv, prefix } from "./support.ts";

Deno.test("a durable system stores a collection as a Map, in order", async () => {
  using kv = await openKv();
  const sent: string[] = [];
  const services = { send: (id: string) => Promise.resolve(void sent.push(id)) };
  const { run, read } = durableSystems(kv, { module: people, prefix, services });
  await run("a", ({ facts }) => facts.users.replace(usersOf("Ada", "Bo")));
  const state = await run("a", ({ facts }) => {
    facts.users.delete(1);
    facts.users.set(1, { name: "Al" });
    facts.outbox.set("x", "hello");
  });
  assertEquals([listed(state.facts.users), state.facts.outbox.size, sent], ["2:Bo 1:Al", 0, ["x"]]);
  assertEquals((await read("a"))!.facts, state.facts);
});
