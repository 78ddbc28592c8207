// The query hooks, against all five adapters.

import { assertEquals } from "@std/assert";
import { createModule, createSystem, type Loose } from "@setpoint/core";
import { mutation, pagedQuery, query } from "@setpoint/core/query";
import { writable } from "svelte/store";
import { harness, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import type { Client, Framework, Props } from "./contract.ts";
import { rendered, show } from "./dom.ts";
import { joined } from "./joined.ts";
import { inEach } from "./suite.ts";

function setup() {
  const reads = new Server<unknown, string>();
  const writes = new Server<string, string>();
  const name = query((id: unknown, { signal }) => reads.ask(id, signal), {
    retry: { attempts: 1 },
  });
  const pages = pagedQuery((_: string, page: number = 0) => page, {
    next: (page) => page < 1 ? page + 1 : undefined,
  });
  const rename = mutation((to: string) => writes.ask(to), {
    optimistic: (to) => [name.patchAll(() => to)],
  });
  const { clock, errors, options } = harness();
  const module = createModule("names", { schema: { facts: { name, pages, rename } } });
  const system = createSystem({ module, ...options });
  system.start();
  return { system, reads, writes, clock, errors, [Symbol.dispose]: system.destroy };
}

/** Shows a query for the prop `id`, which reaches the hook as each framework would have it. */
async function showQuery(
  client: Client,
  framework: Framework,
  system: object,
  { key = "name", argOf = (id: string): unknown => id, options = {} } = {},
) {
  const store = writable(argOf("a"));
  const use: Props["use"] = (hooks, given) => {
    const getter = () => argOf(given.id);
    const arg = framework === "react" ? getter() : framework === "svelte" ? store : getter;
    return joined(framework, hooks.useQuery(given.system, key, arg, options));
  };
  const view = await show<Loose>(client, { system, id: "a", use, once: true });
  return { ...view, moveTo: (id: string) => (store.set(argOf(id)), view.update({ id })) };
}

inEach(
  "useQuery loads once, shows data and errors, refetches, and cancels on unmount",
  async (client, framework) => {
    using app = setup();
    await using view = await showQuery(client, framework, app.system);
    assertEquals([view.values[0].isLoading, view.last().isFetching], [true, true]);
    await only(app.reads.calls).reply("Ada");
    await rendered();
    const refetched = view.last().refetch();
    await rendered();
    const down = new Error("down");
    await app.reads.calls[1].fail(down);
    await refetched;
    await rendered();
    assertEquals([view.last().data, view.last().error, view.last().isLoading], [
      "Ada",
      down,
      false,
    ]);
    await view.moveTo("b");
    assertEquals([view.last().data, view.last().isLoading], [undefined, true]);
    await view.unmount();
    assertEquals([app.reads.inputs, app.reads.aborted], [["a", "a", "b"], [false, false, true]]);
  },
);

inEach("an argument that holds a Set counts by what is in it", async (client, framework) => {
  using app = setup();
  await using view = await showQuery(client, framework, app.system, {
    argOf: (id) => new Set([id]),
  });
  await view.moveTo("b");
  assertEquals(app.reads.inputs, [new Set("a"), new Set("b")]);
});

inEach("a disabled query shows its entry, and loads only by refetch", async (client, framework) => {
  using app = setup();
  await using view = await showQuery(client, framework, app.system, {
    options: { enabled: false },
  });
  assertEquals(app.reads.calls, []);
  view.last().refetch();
  await rendered();
  await only(app.reads.calls).reply("Ada");
  await app.clock.advance(1_000_000);
  await rendered();
  assertEquals(view.last().data, "Ada");
});

inEach(
  "with debounceMs and keepPrevious, typing loads once and never shows a gap",
  async (client, framework) => {
    using app = setup();
    const options = { debounceMs: 200, keepPrevious: true };
    await using view = await showQuery(client, framework, app.system, { options });
    await app.reads.calls[0].reply("A");
    await rendered();
    const before = view.values.length;
    for (const id of ["ab", "abc", "abcd"]) {
      await view.moveTo(id);
      await app.clock.advance(150);
    }
    assertEquals([app.reads.inputs, view.last().data, view.last().isPrevious], [["a"], "A", true]);
    await app.clock.advance(50);
    await app.reads.calls[1].reply("ABCD");
    await view.moveTo("abcd");
    assertEquals([app.reads.inputs, view.last().isPrevious], [["a", "abcd"], false]);
    assertEquals(
      new Set(view.values.slice(before).map(({ data }) => data)),
      new Set(["A", "ABCD"]),
    );

    await view.moveTo("a");
    assertEquals([view.last().data, view.last().isPrevious], ["A", false]);
    await view.moveTo("other");
    app.system.facts.name.reset();
    await rendered();
    assertEquals([view.last().data, view.last().isLoading], [undefined, true]);
  },
);

inEach("useQuery of a paged query gives hasMore and more", async (client, framework) => {
  using app = setup();
  await using view = await showQuery(client, framework, app.system, { key: "pages" });
  assertEquals([view.last().data, view.last().hasMore], [[0], true]);
  await view.last().more();
  await rendered();
  assertEquals([view.last().data, view.last().hasMore], [[0, 1], false]);
});

inEach(
  "useMutation follows its calls, and can retry and dismiss them",
  async (client, framework) => {
    using app = setup();
    app.system.facts.name.set("a", "Ada");
    await using name = await showQuery(client, framework, app.system);
    await using view = await show<Loose>(client, {
      system: app.system,
      use: (hooks, { system }) => joined(framework, hooks.useMutation(system, "rename")),
    });
    const shown = async () => {
      await rendered();
      const { isPending, error, calls } = view.last();
      return [name.last().data, isPending, error, calls.length];
    };
    view.last().send("Grace");
    assertEquals(await shown(), ["Grace", true, null, 1]);
    const refusal = new Error("no");
    await app.writes.calls[0].fail(refusal);
    assertEquals(await shown(), ["Ada", false, refusal, 1]);
    view.last().retry(view.last().calls[0].id);
    assertEquals(await shown(), ["Grace", true, null, 1]);
    await app.writes.calls[1].fail("no");
    await rendered();
    view.last().dismiss(view.last().calls[0].id);
    assertEquals(await shown(), ["Ada", false, null, 0]);
  },
);

inEach(
  "an argument that is new in each render cannot flood a server",
  async (client, framework) => {
    using app = setup();
    let time = 0;
    await using _view = await showQuery(client, framework, app.system, {
      argOf: () => new Date(time++),
    });
    const replied = new Set<unknown>();
    while (replied.size < 150) {
      const call = app.reads.calls.find((each) => !each.signal!.aborted && !replied.has(each));
      if (!call) break;
      replied.add(call);
      await call.reply("Ada");
    }
    // The other frameworks ask for the argument again only when its inputs change.
    const loops = framework === "react" || framework === "lit";
    assertEquals(replied.size, loops ? 100 : 1);
    assertEquals(app.errors.map((error) => error.code), loops ? ["RUNAWAY_LOOP"] : []);
  },
);

inEach("calls that are awaited one after another are no loop", async (client, framework) => {
  using app = setup();
  const { name } = app.system.facts;
  await using view = await showQuery(client, framework, app.system);
  await only(app.reads.calls).reply("Ada");
  const rename = app.system.use(mutation((to: string) => to, {
    onSuccess: (to) => name.set("a", to),
  }));
  async function renameAll(): Promise<void> {
    for (let count = 1; count <= 110; count++) await rename.send(`Ada ${count}`);
  }
  // A call that is slowed waits for the fake clock, and is rejected when the test ends.
  renameAll().catch(() => {});
  await rendered();
  assertEquals([app.errors, view.last().data], [[], "Ada 110"]);
});
