import { assertEquals } from "@std/assert";
import { collection, createModule, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { listed, people, usersOf } from "../../core/collection/people.ts";
import { openKv, prefix, services } from "./support.ts";
import { refuse, world } from "./world.ts";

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

type Cards = ReadonlyMap<unknown, unknown>;
const DAY = new Date(0);
const inputs: [name: string, key: unknown, isPresent: boolean, look: (cards: Cards) => unknown][] =
  [
    ["a row", "x", true, (cards) => cards.get("x")],
    ["an absent row", { n: 1 }, false, (cards) => cards.get({ n: 1 })],
    ["a row whose key is no JSON", DAY, true, (cards) => cards.get(DAY)],
    ["an absent row whose key is no JSON", DAY, false, (cards) => cards.get(DAY)],
    ["the size", "x", false, (cards) => cards.size],
  ];

for (const [name, key, isPresent, look] of inputs) {
  Deno.test(`failed work that is unwanted stays parked on ${name}, over any number of loads`, async () => {
    const module = createModule("wallet", {
      schema: { facts: { status: t.string().default("open"), cards: collection() }, services },
      constraints: {
        paid: { when: (f) => f.status === "due" && look(f.cards) !== -1, require: { type: "PAY" } },
      },
      resolvers: {
        pay: {
          requirement: "PAY",
          cancel: "never",
          resolve: (_, { facts, services, idempotencyKey }) =>
            services.call(`${look(facts.cards)}`, idempotencyKey)
              .finally(() => facts.status = "declined"),
        },
      },
    });
    const { process, keys } = world();
    const { kv, options } = process(refuse);
    const { run } = durableSystems(kv, { module, ...options });
    await run("a", ({ facts }) => {
      if (isPresent) facts.cards.set(key, "old");
      facts.status = "due";
    });
    await run("a");
    assertEquals(await keys(), ["failed/a", "state/a"]);
    await run("a", ({ facts }) => facts.cards.set(key, "new"));
    assertEquals(await keys(), ["state/a"]);
  });
}
