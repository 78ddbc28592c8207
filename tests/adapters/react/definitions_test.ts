import { Boundary, hydrated, page, step } from "./page.ts";
import { assertEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createElement as h, type ReactNode, Suspense } from "react";
import { renderToString } from "react-dom/server";
import { createStore, type Store, withSnapshots } from "@setpoint/core";
import { mutation, query } from "@setpoint/core/query";
import {
  SetpointProvider,
  useHydrate,
  useMutation,
  useQuery,
  useStore,
  useSuspenseQuery,
} from "@setpoint/core/react";
import { assertFails, harness, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

function setup(options = {}) {
  const server = new Server<number, string>();
  const name = query((id: number, { signal }) => server.ask(id, signal), {
    name: "name",
    retry: { attempts: 1 },
    ...options,
  });
  const { clock, options: base } = harness();
  const store = createStore({ ...base, features: [withSnapshots] });
  const Suspending = ({ id }: { id: number }) => useSuspenseQuery(name, id).data;
  return { server, name, clock, store, Suspending, [Symbol.dispose]: store.destroy };
}

const provided = (store: Store, ...nodes: ReactNode[]) => h(SetpointProvider, { store }, ...nodes);
const guarded = (...nodes: ReactNode[]) =>
  h(Boundary, null, h(Suspense, { fallback: "…" }, ...nodes));

Deno.test("a component renders only for the fields that it has read, and the others stay right", async () => {
  using app = setup();
  const query = app.store.use(app.name);
  let renders = 0;
  let result!: { isFetching: boolean };
  function Name({ showsProgress = false }) {
    const state = useQuery(app.name, 1);
    renders++;
    result = state;
    return `${state.data}${showsProgress && state.isFetching ? "…" : ""}`;
  }
  await using it = page();
  await it.render(provided(app.store, h(Name)));
  await step(() => app.server.calls[0].reply("Ada"));
  renders = 0;
  await step(() => query.invalidate());
  await step(() => app.server.calls[1].reply("Ada"));
  await step(() => query.invalidate());
  assertEquals([renders, result.isFetching], [0, true]);
  await it.render(provided(app.store, h(Name, { showsProgress: true })));
  assertEquals(it.text(), "Ada…");
  await step(() => app.server.calls[2].reply("Ada"));
  assertEquals(it.text(), "Ada");
});

Deno.test("an inline everyMs function is no new mount, and sees the latest props", async () => {
  using app = setup({ staleMs: 0 });
  const Name = ({ isLive }: { isLive: boolean }) => {
    const { data, isFetching } = useQuery(app.name, 1, { everyMs: () => isLive && 100 });
    return `${data} ${isFetching}`;
  };
  await using it = page();
  await it.render(provided(app.store, h(Name, { isLive: false })));
  await step(() => only(app.server.calls).reply("Ada"));
  await step(() => app.clock.advance(50));
  await it.render(provided(app.store, h(Name, { isLive: true })));
  assertEquals([it.text(), app.server.calls.length], ["Ada false", 1]);
  await step(() => app.clock.advance(50));
  assertEquals(it.text(), "Ada true");
});

Deno.test("a mutation's callbacks are those of the latest render, and others' calls render nothing", async () => {
  using app = setup();
  const save = mutation((id: number) => app.server.ask(id));
  const log: string[] = [];
  const sends = new Set<(id: number) => unknown>();
  let renders = 0;
  function Form({ label }: { label: string }) {
    const { send, isPending } = useMutation(save, { onSuccess: () => log.push(label) });
    renders++;
    sends.add(send);
    return `${isPending}`;
  }
  await using it = page();
  await it.render(provided(app.store, h(Form, { label: "old" })));
  renders = 0;
  await step(() => app.store.use(save).send(1));
  assertEquals(renders, 0);
  const send = [...sends].at(-1)!;
  await step(() => send(2));
  await it.render(provided(app.store, h(Form, { label: "new" })));
  await step(() => app.server.calls[1].reply(""));
  assertEquals([log, it.text(), [...sends].at(-1) === send], [["new"], "false", true]);
});

Deno.test("a failed call goes to the console unless onError takes it", async () => {
  using logged = stub(console, "error");
  using store = createStore();
  const save = mutation(() => Promise.reject(new Error("refused")));
  const sends: Record<string, () => unknown> = {};
  function Form() {
    sends.handled = useMutation(save, { onError() {} }).send;
    sends.ignored = useMutation(save, { onSuccess() {} }).send;
    return null;
  }
  await using it = page();
  await it.render(provided(store, h(Form)));
  await step(sends.handled);
  assertEquals(logged.calls.length, 0);
  await step(sends.ignored);
  assertEquals(logged.calls.length, 1);
});

Deno.test("a query and a mutation are not taken for each other", () => {
  using app = setup();
  const render = (use: () => unknown) => () =>
    renderToString(provided(app.store, h(() => (use(), null))));
  assertFails(
    render(() => useQuery(mutation(() => 1) as never, 1 as never)),
    "INVALID_SYSTEM",
    "needs a query",
  );
  assertFails(render(() => useMutation(app.name as never)), "INVALID_SYSTEM", "needs a mutation");
  assertFails(render(() => useQuery(undefined as never, 1 as never)), "INVALID_SYSTEM", "a query");
});

Deno.test("Suspense works with its boundary above the provider, which then has not mounted", async () => {
  using app = setup();
  await using it = page();
  await it.render(guarded(provided(app.store, h(app.Suspending, { id: 1 }))));
  await step(() => only(app.server.calls).reply("Ada"));
  assertEquals(it.text(), "Ada");
});

Deno.test("Suspense holds a response until the slower siblings have theirs", async () => {
  using app = setup({ staleMs: 0, keepMs: 500 });
  const Both = () => useSuspenseQuery(app.name, 1).data + useSuspenseQuery(app.name, 2).data;
  await using it = page();
  await it.render(provided(app.store, guarded(h(Both))));
  await step(() => app.server.calls[0].reply("Ada"));
  await step(() => app.clock.advance(60_000));
  await step(() => app.server.calls[1].reply("Bo"));
  assertEquals([it.text(), app.server.inputs], ["AdaBo", [1, 2]]);
});

Deno.test("Suspense throws a failure once, and a later visit loads again", async () => {
  using app = setup();
  const visit = provided(app.store, guarded(h(app.Suspending, { id: 1 })));
  await using it = page();
  await it.render(visit);
  await step(() => app.server.calls[0].fail());
  assertEquals([it.text(), app.server.inputs], ["server down", [1]]);
  await it.render();
  await step(() => app.clock.advance(2000));
  await it.render(visit);
  assertEquals(it.text(), "…");
  await step(() => app.server.calls[1].reply("Ada"));
  assertEquals(it.text(), "Ada");
});

Deno.test("a page hydrates an entry's failure, and then loads it again", async () => {
  using app = setup();
  app.store.start();
  await step(() => void app.store.use(app.name).load(1).catch(() => {}));
  await app.server.calls[0].fail();
  const snapshot = app.store.getSnapshot({ errors: true });
  function Name() {
    useHydrate(useStore(), snapshot);
    const { data, error } = useQuery(app.name, 1);
    return data ?? error?.message ?? "loading";
  }
  const html = renderToString(provided(app.store, h(Name)));
  using browser = createStore();
  await using it = await hydrated(html, provided(browser, h(Name)));
  assertEquals([html, it.mismatches, it.text()], ["server down", [], "loading"]);
  await step(() => app.server.calls[1].reply("Ada"));
  assertEquals(it.text(), "Ada");
});

Deno.test("a component may switch between queries in every render", async () => {
  using app = setup();
  const queries = [query(() => "even"), query(() => "odd")];
  const Either = ({ index }: { index: number }) => useQuery(queries[index % 2]).data;
  await using it = page();
  for (let index = 0; index < 120; index++) {
    await it.render(provided(app.store, h(Either, { index })));
  }
  assertEquals(it.text(), "odd");
});
