// The providers and the hooks that take a definition, against all five adapters.

import { assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createStore, type Loose, t } from "@setpoint/core";
import { mutation, pagedQuery, query, setFocused } from "@setpoint/core/query";
import { writable } from "svelte/store";
import { assertError, harness, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { wired } from "../worker/setup.ts";
import type { Client, Framework, Props } from "./contract.ts";
import { rendered, show } from "./dom.ts";
import { joined } from "./joined.ts";
import { inEach } from "./suite.ts";

/** A store that has not been started, and the means to show its definitions. */
function setup(client: Client, framework: Framework) {
  const reads = new Server<string, string>();
  const writes = new Server<string, string>();
  const name = query((id: string, { signal }) => reads.ask(id, signal), {
    name: "name",
    retry: { attempts: 1 },
  });
  const rename = mutation((to: string) => writes.ask(to), { name: "rename" });
  const { clock, errors, options } = harness();
  const store = createStore(options);

  async function showQuery(options?: object, definition: object = name, provided: object = store) {
    const id = writable("a");
    const use: Props["use"] = (hooks, given) => {
      const arg = framework === "react" ? given.id : framework === "svelte" ? id : () => given.id;
      return joined(framework, hooks.useQuery(definition, arg, options));
    };
    const view = await show<Loose>(client, { provided, id: "a", use, once: true });
    return { ...view, moveTo: (next: string) => (id.set(next), view.update({ id: next })) };
  }

  async function showMutation(callbacks?: object, provided: object = store) {
    const use: Props["use"] = (hooks) => joined(framework, hooks.useMutation(rename, callbacks));
    const view = await show<Loose>(client, { provided, use, once: true });
    async function state() {
      await rendered();
      const { isPending, isSuccess, data, error, input } = view.last();
      return { isPending, isSuccess, data, error: error?.message, input };
    }
    return { ...view, state };
  }

  const parts = { store, name, rename, reads, writes, clock, errors, showQuery, showMutation };
  return { ...parts, [Symbol.dispose]: store.destroy };
}

const NO_CALL = {
  isPending: false,
  isSuccess: false,
  data: undefined,
  error: undefined,
  input: undefined,
};

inEach("a provider starts its store, and useQuery loads each argument", async (...given) => {
  using app = setup(...given);
  await using view = await app.showQuery();
  assertEquals([app.store.isRunning, view.values[0].isLoading], [true, true]);
  await only(app.reads.calls).reply("Ada");
  await view.moveTo("b");
  await app.reads.calls[1].reply("Bo");
  const refetched = view.last().refetch();
  await rendered();
  await app.reads.calls[2].reply("Bob");
  await rendered();
  assertEquals([(await refetched).data, view.last().data], ["Bob", "Bob"]);
  await view.unmount();
  assertEquals([app.store.use(app.name).peek("a").data, app.store.isRunning], ["Ada", true]);
});

inEach(
  "a provider leaves a store that was stopped alone, and useStore gives it",
  async (client) => {
    using store = createStore({
      module: createModule("app", { schema: { facts: { count: t.number().default(1) } } }),
    });
    store.start();
    store.stop();
    let found: unknown;
    const use: Props["use"] = (hooks) => hooks.useFact(found = hooks.useStore(), "count");
    await using view = await show(client, { provided: store, use, once: true });
    store.facts.count++;
    assertEquals([await view.shown(), store.isRunning], [[2], false]);
    assertStrictEquals(found, store);
  },
);

inEach("with no provider, the error says so", async (client) => {
  using store = createStore({
    module: createModule("app", { schema: { facts: { n: t.number() } } }),
  });
  let error: unknown;
  const use: Props["use"] = (hooks) => {
    try {
      (hooks.useQuery(query(() => 1)) as { value: unknown }).value;
    } catch (thrown) {
      error = thrown;
    }
    return hooks.useFact(store, "n");
  };
  await using _ = await show(client, { use, once: true });
  assertError(error, "NO_PROVIDER", "provider");
});

inEach("a disabled query is not loading, but for its refetch", async (...given) => {
  using app = setup(...given);
  await using view = await app.showQuery({ enabled: false });
  assertEquals([view.last().isLoading, app.reads.calls], [false, []]);
  view.last().refetch();
  await rendered();
  assertEquals([view.last().isLoading, view.last().isFetching], [true, true]);
});

inEach(
  "each component that mounts loads a failed or stale entry, and shows no old error",
  async (...given) => {
    using app = setup(...given);
    await using header = await app.showQuery();
    await app.reads.calls[0].fail();
    await rendered();
    assertEquals(header.last().error.message, "server down");
    await using page = await app.showQuery();
    assertEquals(page.values.filter(({ error, isLoading }) => error || !isLoading), []);
    await app.reads.calls[1].reply("Ada");
    await using _fresh = await app.showQuery();
    assertEquals(app.reads.calls.length, 2);
    await app.clock.advance(5000);
    await using _patient = await app.showQuery({ staleMs: 60_000 });
    assertEquals(app.reads.calls.length, 2);
    await using _stale = await app.showQuery();
    assertEquals(app.reads.calls.length, 3);
  },
);

inEach("a hook's everyMs and onFocus hold only while it is mounted", async (...given) => {
  using app = setup(...given);
  const everyMs = ({ data }: { data: string }) => data !== "done" && 100;
  await using view = await app.showQuery({ everyMs, onFocus: false, staleMs: 0 });
  await app.reads.calls[0].reply("working");
  await app.clock.advance(100);
  await app.reads.calls[1].reply("done");
  await app.clock.advance(10_000);
  setFocused(app.store, true);
  await rendered();
  assertEquals([view.last().data, app.reads.calls.length], ["done", 2]);
  await view.unmount();
  await using _ = await app.showQuery({ staleMs: Infinity });
  app.store.use(app.name).set("a", "working");
  await app.clock.advance(10_000);
  assertEquals(app.reads.calls.length, 2);
});

inEach("a paged query goes both ways, and more() ignores a click's event", async (...given) => {
  using app = setup(...given);
  const pages = pagedQuery((_: string, page: number = 5) => page, {
    next: (page) => page + 1,
    previous: (page) => page > 4 ? page - 1 : undefined,
  });
  await using view = await app.showQuery({}, pages);
  assertEquals([view.last().hasPrevious, view.last().isFetchingMore], [true, false]);
  await view.last().more(new Event("click"));
  await view.last().more("previous");
  await rendered();
  assertEquals([view.last().data, view.last().hasPrevious], [[4, 5, 6], false]);
});

inEach("useMutation shows this component's last call, and everyone's calls", async (...given) => {
  using app = setup(...given);
  await using mine = await app.showMutation();
  await using other = await app.showMutation();
  mine.last().send("first");
  mine.last().send("second");
  assertEquals(await mine.state(), { ...NO_CALL, isPending: true, input: "second" });
  assertEquals([await other.state(), other.last().calls.length], [NO_CALL, 2]);
  await app.writes.calls[1].reply("saved");
  await app.writes.calls[0].fail();
  assertEquals(await mine.state(), { ...NO_CALL, isSuccess: true, data: "saved", input: "second" });
  mine.last().reset();
  other.last().retry(other.last().calls[0].id);
  await rendered();
  await app.writes.calls[2].fail();
  assertEquals(await other.state(), { ...NO_CALL, error: "server down", input: "first" });
  other.last().dismiss(other.last().calls[0].id);
  assertEquals([await mine.state(), await other.state()], [NO_CALL, NO_CALL]);
});

inEach("callbacks run for each call, after an unmount too, and may throw", async (...given) => {
  using app = setup(...given);
  const log: unknown[] = [];
  const gate = Promise.withResolvers<void>();
  await using view = await app.showMutation({
    onSuccess: (...args: unknown[]) => (log.push(["success", ...args]), gate.promise),
    onError: (error: Error, input: string) => void log.push(["error", error.message, input]),
    onSettled: (_: unknown, __: unknown, input: string) => void log.push(["settled", input]),
  });
  const sent = view.last().send("x");
  await rendered();
  await app.writes.calls[0].reply("saved");
  assertEquals([await sent, (await view.state()).isPending], ["saved", true]);
  gate.reject(new Error("bad callback"));
  assertEquals((await view.state()).isSuccess, true);
  assertError(only(app.errors), "USER_CODE_FAILED", "bad callback");
  view.last().send("y");
  await view.unmount();
  await app.writes.calls[1].fail("no");
  assertEquals(log, [["success", "saved", "x"], ["settled", "x"], ["error", "no", "y"], [
    "settled",
    "y",
  ]]);
});

inEach(
  "after a reset, no result of an earlier call shows, and no callback runs",
  async (...given) => {
    using app = setup(...given);
    const settled: string[] = [];
    await using done = await app.showMutation();
    await using running = await app.showMutation({
      onSettled: (data: string) => settled.push(data),
    });
    done.last().send("x");
    running.last().send("y");
    await rendered();
    await app.writes.calls[0].reply("secret");
    await app.store.reset();
    await app.writes.calls[1].reply("late");
    assertEquals([await done.state(), await running.state(), settled], [NO_CALL, NO_CALL, []]);
  },
);

inEach("a provider takes a worker's mirror", async (...given) => {
  using app = setup(...given);
  const { name, rename, clock } = app;
  const module = createModule("app", { schema: { facts: { people: name, rename } } });
  using worker = await wired({ module, clock });
  await using view = await app.showQuery({ everyMs: () => 100 }, name, worker.mirror);
  await using form = await app.showMutation({}, worker.mirror);
  form.last().send("x");
  await worker.poll();
  await app.reads.calls[0].reply("Ada");
  await app.writes.calls[0].reply("saved");
  await worker.poll();
  await clock.advance(100);
  assertEquals([(await form.state()).data, view.last().data], ["saved", "Ada"]);
  await view.unmount();
  await worker.poll();
  await worker.system.reset();
  await worker.poll();
  assertEquals([await form.state(), app.reads.inputs], [NO_CALL, ["a", "a"]]);
});

inEach("the hooks for facts work on a store with no features", async (client) => {
  const module = createModule("counter", {
    schema: { facts: { count: t.number().default(0) } },
    derive: { double: (facts) => facts.count * 2 },
  });
  using store = createStore({ module });
  const watched: number[] = [];
  let mutate!: (change: object) => void;
  const use: Props["use"] = (hooks, { system }) => {
    hooks.useHydrate(system, { version: 1, facts: { count: 1 } });
    hooks.useWatch(system, "double", (value: number) => watched.push(value));
    mutate = hooks.useOptimisticUpdate(system).mutate;
    return hooks.useSelector(system, (state: { double: number }) => state.double);
  };
  await using view = await show(client, { system: store, use, once: true });
  assertEquals(await view.shown(), [2]);
  mutate({ count: 2 });
  assertEquals([await view.shown(), watched], [[4], [4]]);
});
