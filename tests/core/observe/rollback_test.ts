// A rollback beside runs in flight, and in collections.

import { assertEquals } from "@std/assert";
import { collection, createModule, createSystem, t } from "@setpoint/core";
import { createOptimistic } from "../../../core/observe/mod.ts";
import { ordersOf } from "../../adapters/frameworks/modules.ts";
import { wiredModules } from "../../adapters/worker/setup.ts";
import { flush } from "../../support/clock.ts";
import { harness, started } from "../../support/harness.ts";

const board = createModule("board", {
  schema: {
    facts: {
      isOpen: t.boolean().default(false),
      log: t.array<string>().default(["first"]),
      cards: collection<number, { title: string; votes?: number }>(),
    },
  },
  init: (facts) => [1, 2, 3].forEach((id) => facts.cards.set(id, { title: "old" })),
  constraints: { loaded: { when: (facts) => facts.isOpen, require: { type: "LOAD" } } },
  resolvers: {
    load: {
      requirement: "LOAD",
      resolve(_, { facts }) {
        facts.log = [...facts.log, "run"];
        facts.cards.set(1, { title: "run" });
        return new Promise(() => {});
      },
    },
  },
});

async function setUp() {
  const system = await started(createSystem({ modules: { board }, ...harness().options }));
  const facts = system.facts.board;
  /** Makes an update, and gives the way to take it back. */
  const edit = (change: () => unknown) => {
    const { mutate, rollback } = createOptimistic(() => system, []);
    mutate(change);
    return rollback;
  };
  const append = (word: string) =>
    edit(() => {
      facts.log = [...facts.log, word];
      facts.cards.set(1, { title: word });
    });
  const setOpen = (isOpen: boolean) => (facts.isOpen = isOpen, flush());
  return { facts, edit, append, setOpen, [Symbol.dispose]: system.destroy };
}

Deno.test("C1: cancelled runs and refused edits leave nothing, in any order", async () => {
  for (const starts of ordersOf(["run", "a", "b"])) {
    for (const ends of ordersOf(starts)) {
      using it = await setUp();
      const end: Record<string, () => unknown> = { run: () => it.setOpen(false) };
      for (const name of starts) {
        if (name === "run") await it.setOpen(true);
        else end[name] = it.append(name);
      }
      for (const name of ends) await end[name]();
      const state = [it.facts.log, it.facts.cards.get(1)];
      assertEquals(state, [["first"], { title: "old" }], `${starts} then ${ends}`);
    }
  }
});

Deno.test("C1: nor do they on a mirror", async () => {
  for (const ends of ordersOf(["run", "a", "b"])) {
    using env = await wiredModules({ modules: { board }, ...harness().options });
    const facts = env.mirror.facts.board;
    const end: Record<string, () => unknown> = { run: () => facts.isOpen = false };
    facts.isOpen = true;
    while (!facts.log.includes("run")) await env.poll();
    for (const word of "ab") {
      const { mutate, rollback } = createOptimistic(() => env.mirror, []);
      mutate(() => {
        facts.log = [...facts.log, word];
        facts.cards.set(1, { title: word });
      });
      end[word] = rollback;
      await env.poll();
    }
    assertEquals(facts.log, ["first", "run", "a", "b"]);
    for (const name of ends) end[name](), await env.poll();
    while (!env.mirror.isSettled) await env.poll();
    for (const { log, cards } of [facts, env.system.facts.board]) {
      assertEquals([log, cards.get(1)], [["first"], { title: "old" }], `${ends}`);
    }
  }
});

Deno.test("C1: a cancelled run's value does not come back beside another's write", async () => {
  using it = await setUp();
  await it.setOpen(true);
  const rollback = it.append("mine");
  it.facts.cards.set(1, { title: "mine", votes: 1 });
  await it.setOpen(false);
  rollback();
  assertEquals(it.facts.cards.get(1), { title: "old", votes: 1 });
});

Deno.test("a rollback leaves the writes of a run that goes on", async () => {
  using it = await setUp();
  const rollback = it.append("mine");
  await it.setOpen(true);
  rollback();
  assertEquals([it.facts.log, it.facts.cards.get(1)], [["first", "run"], { title: "run" }]);
});

Deno.test("a refused deletion returns to its place, unless the table was replaced", async () => {
  using it = await setUp();
  const { cards } = it.facts;
  let rollback = it.edit(() => cards.delete(2));
  cards.set(4, { title: "pushed" });
  await flush();
  rollback();
  assertEquals([...cards.keys()], [1, 2, 3, 4]);

  rollback = it.edit(() => cards.delete(2));
  cards.replace([[7, { title: "page 2" }]]);
  rollback();
  assertEquals([...cards.keys()], [7]);

  rollback = it.edit(() => cards.delete(7));
  cards.clear();
  rollback();
  assertEquals(cards.size, 0);
});
