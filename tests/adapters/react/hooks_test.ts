import { Boundary, page, step } from "./page.ts";
import { assertEquals, assertStrictEquals, assertStringIncludes } from "@std/assert";
import * as React from "react";
import {
  createElement as h,
  startTransition,
  Suspense,
  useEffect,
  useLayoutEffect,
  useState,
} from "react";
import { renderToReadableStream } from "react-dom/server";
import { createSystem, type System } from "@setpoint/core";
import {
  useFact,
  useModule,
  useSelector,
  useSuspenseRequirement,
  useWatch,
} from "@setpoint/core/react";
import { flush } from "../../support/clock.ts";
import { harness } from "../../support/harness.ts";
import { gate, profile, shop } from "../frameworks/modules.ts";

function suspending() {
  const server = gate<number, string>();
  const system = createSystem({
    module: profile,
    services: { load: server.call },
    initialFacts: { id: 1 },
    ...harness().options,
  });
  function Name() {
    useSuspenseRequirement(system, "LOAD");
    return useFact(system, "name")!.toUpperCase();
  }
  const app = (key: number) => h(Boundary, { key }, h(Suspense, { fallback: "…" }, h(Name)));
  return { server, system, app, [Symbol.dispose]: system.destroy };
}

Deno.test("under Suspense a failure reaches the boundary, and rendering restarts nothing", async () => {
  using it = suspending();
  await using view = page();
  await step(() => (it.system.start(), view.root.render(it.app(0))));
  await view.render(it.app(0));
  assertEquals(view.text(), "…");
  await step(() => it.server.reject(1, new Error("down")));
  for (const key of [0, 1, 2]) {
    await view.render(it.app(key));
    assertEquals([view.text(), it.server.calls], ["down", [1]]);
  }
  await step(it.system.retry);
  await view.render(it.app(3));
  await step(() => it.server.resolve(1, "ada"));
  assertEquals([view.text(), it.server.calls], ["ADA", [1, 1]]);
});

Deno.test("a streamed render waits for a system that has only just been started", async () => {
  using it = suspending();
  it.system.start();
  const stream = await renderToReadableStream(it.app(0));
  await flush();
  it.server.resolve(1, "ada");
  assertStringIncludes(await new Response(stream).text(), "ADA");
});

Deno.test("a change in the middle of a concurrent render does not tear", async () => {
  using system = createSystem({ module: shop });
  await using view = page();
  const commits: string[] = [];
  const Count = () => useFact(system, "count");
  const Picked = () => useSelector(system, (state) => state.count);
  const Meddler = () => void (system.facts.count = 1);
  function App() {
    useLayoutEffect(() => void commits.push(view.text()));
    return h("p", null, h(Count), h(Picked), h(Meddler), h(Count), h(Picked));
  }
  await step(() => startTransition(() => view.root.render(h(App))));
  assertEquals(commits, ["1111"]);
});

Deno.test("an effect that depends on a built selection and sets state does not loop", async () => {
  using system = createSystem({ module: shop });
  await using view = page();
  function App() {
    const picked = useSelector(system, (state) => ({ counts: [state.count] }));
    const [copy, setCopy] = useState<object>();
    useEffect(() => setCopy({ ...picked }), [picked]);
    return JSON.stringify(copy);
  }
  await view.render(h(App));
  await step(system.events.add);
  assertEquals(view.text(), '{"counts":[1]}');
});

Deno.test("of 1,000 rows, only the one whose item changed renders", async () => {
  const ids = Array.from({ length: 1000 }, (_, i) => String(i));
  const items = Object.fromEntries(ids.map((name) => [name, { name }]));
  using system = createSystem({ module: shop, initialFacts: { items } });
  await using view = page();
  const renders: string[] = [];
  function Row({ id }: { id: string }) {
    renders.push(id);
    return useSelector(system, (state) => state.items[id]).name;
  }
  await step(() => view.root.render(ids.map((id) => h(Row, { id, key: id }))));
  renders.length = 0;
  await step(() => system.facts.items = { ...items, 500: { name: "new" } });
  assertEquals(renders, ["500"]);
});

Deno.test("a hidden component's system is stopped and kept, and destroyed on unmount", {
  ignore: !("Activity" in React),
}, async () => {
  await using view = page();
  const systems = new Set<System>();
  const calls: string[] = [];
  const plugins = [{ onDestroy: () => calls.push("destroyed") }];
  function Counter() {
    const { system, facts } = useModule(shop, { plugins });
    systems.add(system);
    return facts.count;
  }
  const show = (mode: "visible" | "hidden") =>
    view.render(h(React.Activity, { mode, children: h(Counter) }));
  await show("visible");
  const [system] = systems;
  await step(() => system.facts.count = 3);
  await show("hidden");
  assertStrictEquals(system.isRunning, false);
  await show("visible");
  assertEquals([view.text(), system.isRunning, systems.size, calls], ["3", true, 1, []]);
  await view.render();
  await flush();
  assertEquals(calls, ["destroyed"]);
});

Deno.test("a watch uses the latest callback, and hears what a child did on mount", async () => {
  using system = createSystem({ module: shop });
  await using view = page();
  const heard: string[] = [];
  const Child = () => void useEffect(() => void (system.facts.count = 1), []);
  function App({ label }: { label: string }) {
    useWatch(system, "count", (count) => heard.push(label + count));
    return h(Child);
  }
  await view.render(h(App, { label: "a" }));
  await view.render(h(App, { label: "b" }));
  system.events.add();
  assertEquals(heard, ["a1", "b2"]);
});
