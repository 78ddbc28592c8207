import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { collection, createModule, createSystem, t } from "@setpoint/core";
import { graphOf } from "@setpoint/core/plugins";
import { createTestSystem } from "@setpoint/core/testing";
import type { Table } from "../../../core/collection/mod.ts";
import { runtimeOf } from "../../../core/store/mod.ts";
import { flush } from "../../support/clock.ts";
import { assertFails, harness, started } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { people } from "./people.ts";

async function loader(cancel?: "stale") {
  const server = new Server<number, string>();
  const module = createModule("loader", {
    schema: {
      facts: {
        ids: t.array<number>().default([1, 2]),
        names: collection<number, string>(),
        spinning: collection<number, boolean>(),
        prefixes: collection<number, string>(),
      },
    },
    constraints: {
      loaded: {
        when: () => true,
        require: (f) => f.ids.filter((id) => !f.names.has(id)).map((id) => ({ type: "LOAD", id })),
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        cancel,
        async resolve({ id }, { facts, signal }) {
          const { names, spinning } = facts;
          const prefix = facts.prefixes.get(id) ?? "";
          spinning.set(id, true);
          names.set(id, prefix + await server.ask(id, signal));
          spinning.delete(id);
        },
      },
    },
  });
  const system = await started(createSystem({ module, ...harness().options }));
  return { server, system, facts: system.facts };
}

Deno.test("R4: a cancelled row's flag goes though a sibling wrote since, and its answer is dropped", async () => {
  const { server, system, facts } = await loader();
  facts.ids = [2];
  await flush();
  assertEquals([...facts.spinning.keys()], [2]);
  await server.calls[0].reply("late");
  await server.calls[1].reply("Bo");
  assertEquals([[...facts.names], facts.spinning.size], [[[2, "Bo"]], 0]);
  const rows = ["spinning", "prefixes"].map((key) =>
    (runtimeOf(system).facts.get(key) as Table).rows()
  );
  assertEquals(rows, [[], []]);
});

Deno.test('R6: a "stale" run starts afresh for the entry that it read, absent or not, and for no other', async () => {
  const { server, facts } = await loader("stale");
  facts.prefixes.set(1, "Dr ").set(7, "other");
  await flush();
  assertEquals([server.inputs, server.aborted], [[1, 2, 1], [true, false, false]]);
  await server.calls[2].reply("Ada");
  assertEquals(facts.names.get(1), "Dr Ada");
});

Deno.test("R5: to take a key off is a claim, which snapshots leave out and a failure puts back", async () => {
  const server = new Server<string>();
  const outbox = new Map([["a", "1"], ["b", "2"], ["c", "3"]]);
  const services = { send: (id: string) => server.ask(id) };
  const system = await started(
    createSystem({ module: people, initialFacts: { outbox }, services, ...harness().options }),
  );
  assertEquals(
    [system.facts.outbox.size, [...system.getSnapshot().facts.outbox as typeof outbox]],
    [0, [
      ...outbox,
    ]],
  );
  await server.calls[1].reply();
  await server.calls[2].fail();
  await server.calls[0].fail();
  assertEquals([[...system.facts.outbox.keys()], server.inputs], [["a", "c"], ["a", "b", "c"]]);
  assertStringIncludes(system.explain("SEND")!, "outbox.size = 2");
});

Deno.test("explain names the entries that a constraint read", async () => {
  const { server, system } = await loader();
  await server.calls[0].reply("Ada");
  assertStringIncludes(system.explain("LOAD")!, 'names[1] = "Ada", names[2] = undefined');
});

Deno.test("graphOf draws a collection as one node", async () => {
  const { nodes, edges } = graphOf((await loader()).system);
  assertEquals(nodes.filter(({ kind }) => kind === "fact").length, 4);
  assertEquals(edges.filter(({ kind }) => kind === "reads").map(({ from }) => from), [
    "fact:ids",
    "fact:names",
  ]);
});

Deno.test("a derivation that gives a collection changes with it", () => {
  const system = createSystem({ module: people });
  const sizes: number[] = [];
  system.watch("all", (all) => sizes.push(all.size));
  system.facts.users.set(1, { name: "Ada" }).set(2, { name: "Bo" });
  assertEquals(sizes, [1, 2]);
});

Deno.test("a test system records changes by entry", () => {
  using system = createTestSystem({ module: people });
  system.facts.users.set(2, { name: "Bo" });
  assertEquals(system.getFactsHistory(), [{
    key: "users[2]",
    previousValue: undefined,
    newValue: { name: "Bo" },
  }]);
  system.assertFactSet("users");
  system.assertFactSet("users[2]", { name: "Bo" });
  assertFails(() => system.assertFactSet("users[1]"), "ASSERTION_FAILED", "users[2]");
});

Deno.test("R8: work that follows a whole collection, as through deps, wakes for any entry", async () => {
  let runs = 0;
  const module = createModule("m", {
    schema: { facts: { rows: collection<number, number>() } },
    constraints: {
      synced: {
        deps: ["rows"],
        when: () => Promise.resolve(true),
        async: true,
        require: { type: "SYNC" },
      },
    },
    resolvers: {
      sync: { requirement: "SYNC", resolve: () => Promise.reject(new Error(`${++runs}`)) },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  system.facts.rows.set(1, 1);
  await flush();
  assertEquals(runs, 2);
});

Deno.test("a long list over a collection keeps few notes, and still claims, parks and wakes", async () => {
  const ids = Array.from({ length: 500 }, (_, id) => id);
  const server = new Server<number>();
  const module = createModule("m", {
    schema: { facts: { state: collection<number, string>() } },
    constraints: {
      all: {
        when: () => true,
        require: (f) => ids.filter((id) => !f.state.has(id)).map((id) => ({ type: "LOAD", id })),
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve({ id }, { facts }) {
          if (server.calls.length < 499) return server.ask(id);
          facts.state.set(id, "loading");
          await server.ask(id);
        },
      },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  const rows = (runtimeOf(system).facts.get("state") as Table).rows();
  assert(rows.filter((row) => row.watcher).length < 50);
  assertEquals([system.facts.state.size, system.getSnapshot().facts.state], [1, new Map()]);
  await server.calls[499].fail();
  assertEquals([system.facts.state.size, server.calls.length], [0, 500]);
  system.facts.state.set(498, "known");
  await flush();
  assertEquals(server.inputs.slice(500), [499]);
});
