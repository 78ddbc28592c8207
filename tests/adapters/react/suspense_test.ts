import { act, Boundary, page, step } from "./page.ts";
import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createElement as h, type ReactNode, Suspense } from "react";
import { renderToString } from "react-dom/server";
import { createModule, createSystem, type System, t } from "@setpoint/core";
import { useFact, useModule, useSelector, useSuspenseRequirement } from "@setpoint/core/react";
import { harness } from "../../support/harness.ts";
import { gate, people, profile } from "../frameworks/modules.ts";

const waiting = (...children: ReactNode[]) => h(Suspense, { fallback: "…" }, ...children);

function Name({ system }: { system: System }) {
  useSuspenseRequirement(system, "LOAD");
  return useFact<string>(system, "name").toUpperCase();
}

function Own(
  { load, name = null }: { load: (id: number) => Promise<string>; name?: string | null },
) {
  const { system } = useModule(profile, { services: { load }, initialFacts: { id: 1, name } });
  return waiting(h(Name, { system }));
}

Deno.test("under useModule, a child waits for the start and then for the data", async () => {
  const server = gate<number, string>();
  await using it = page();
  await it.render(h(Own, { load: server.call }));
  assertEquals(it.text(), "…");
  await step(() => server.resolve(1, "Ada"));
  assertEquals(it.text(), "ADA");
});

Deno.test("a system that has not started, and has the data, suspends nothing", async () => {
  const services = { load: () => Promise.resolve("") };
  using system = createSystem({ module: profile, services, initialFacts: { id: 1, name: "Ada" } });
  await using it = page();
  await it.render(waiting(h(Name, { system })));
  assertEquals(it.text(), "ADA");
  assertStringIncludes(renderToString(h(Own, { ...services, name: "Ada" })), "ADA");
});

Deno.test("on the server, what an unstarted system would load is left to the browser", () => {
  const load = () => Promise.resolve("");
  assertStringIncludes(renderToString(h(Own, { load })), "…");
  using system = createSystem({ module: profile, services: { load }, initialFacts: { id: 1 } });
  assertThrows(() => renderToString(h(Name, { system })), Error, "the system has not started");
});

Deno.test("with the boundary above useModule, the page gets there all the same, with a warning", async () => {
  using warnings = stub(console, "warn");
  const shown = Promise.withResolvers<void>();
  function Both() {
    const services = { load: () => Promise.resolve("Ada") };
    const { system, facts } = useModule(profile, { services, initialFacts: { id: 1 } });
    useSuspenseRequirement(system, "LOAD");
    return facts.name && h("p", { ref: () => shown.resolve() }, facts.name);
  }
  await using it = page();
  await it.render(waiting(h(Both)));
  let isShown = false;
  shown.promise.then(() => isShown = true);
  while (!isShown) await act(() => new Promise((resolve) => setTimeout(resolve, 50)));
  assertEquals(it.text(), "Ada");
  assertStringIncludes(String(warnings.calls[0].args), "Put <Suspense> between");
});

Deno.test("a list of types waits for all, and throws the first failure at once", async () => {
  using _ = stub(console, "error");
  const server = gate<string>();
  const module = createModule("pair", {
    schema: { facts: { round: t.number().default(1) } },
    constraints: {
      both: {
        when: () => true,
        require: ({ round }) => [{ type: "A", round }, { type: "B", round }],
      },
    },
    resolvers: { any: { requirement: () => true, resolve: ({ type }) => server.call(type) } },
  });
  using system = createSystem({ module, ...harness().options });
  system.start();
  const Pair = () => Object.keys(useSuspenseRequirement(system, ["A", "B"])).join();
  await using it = page();
  await it.render(h(Boundary, null, waiting(h(Pair))));
  await step(() => server.resolve("A"));
  assertEquals(it.text(), "…");
  await step(() => server.resolve("B"));
  assertEquals(it.text(), "A,B");
  await step(() => system.facts.round++);
  await step(() => server.reject("B", new Error("B is down")));
  assertEquals(it.text(), "B is down");
});

Deno.test("a row waits for its own requirement, before the start too", async () => {
  const server = gate<string, string>();
  const initialFacts = { ids: ["a", "b", "c"], names: new Map([["a", "Ada"]]) };
  using system = createSystem({ module: people, services: { load: server.call }, initialFacts });
  function Row({ id }: { id: string }) {
    useSuspenseRequirement(system, { type: "LOAD", id });
    return useSelector(system, ({ names }) => names.get(id)!.toUpperCase());
  }
  await using it = page();
  await it.render(...initialFacts.ids.map((id) => waiting(h(Row, { id }))));
  assertEquals(it.text(), "ADA……");
  await step(system.start);
  await step(() => server.resolve("c", "Cy"));
  assertEquals(it.text(), "ADA…CY");
});

Deno.test("a useModule that unmounts behind a fallback is destroyed", async () => {
  let destroyed = 0;
  const module = createModule("empty", { schema: { facts: {} } });
  const Owner = () => (useModule(module, { plugins: [{ onDestroy: () => destroyed++ }] }), "own");
  const forever = new Promise(() => {});
  function Sibling({ suspends }: { suspends: boolean }) {
    if (suspends) throw forever;
    return null;
  }
  await using it = page();
  for (const suspends of [false, true]) {
    await it.render(waiting(h(Owner), h(Sibling, { suspends })));
  }
  assertEquals([it.text(), destroyed], ["…", 0]);
  await it.render();
  assertEquals(destroyed, 1);
});
