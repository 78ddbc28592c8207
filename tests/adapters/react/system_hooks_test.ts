import { page as emptyPage, step } from "./page.ts";
import { assertEquals, assertStrictEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { assertType, type IsExact } from "@std/testing/types";
import { Component, createElement as h, type ReactNode, Suspense } from "react";
import { renderToReadableStream } from "react-dom/server";
import { createSystemHooks, createSystemManager } from "../../../adapters/react/system_hooks.ts";
import type { SetpointError } from "../../../core/error.ts";

class Boundary extends Component<{ children?: ReactNode }, { error?: SetpointError }> {
  override state: { error?: SetpointError } = {};
  static getDerivedStateFromError = (error: unknown) => ({ error });
  override render() {
    const { error } = this.state;
    return error ? `${error.code} ${error.message}` : this.props.children;
  }
}

/** A page that gives each component boundaries of its own, and keeps what is logged. */
function page() {
  const view = emptyPage();
  const logged = stub(console, "error");
  const guarded = (node: ReactNode, key: number) =>
    h(Boundary, { key }, h(Suspense, { fallback: "…" }, node));
  return {
    logged: logged.calls,
    text: view.text,
    render: (...nodes: ReactNode[]) => view.render(nodes.map(guarded)),
    async [Symbol.asyncDispose]() {
      await view[Symbol.asyncDispose]();
      logged.restore();
    },
  };
}

/** A system of one resource, whose every start waits to be resolved or rejected by the test. */
function app() {
  const starts: PromiseWithResolvers<string>[] = [];
  const halted: string[] = [];
  const manager = createSystemManager({
    name: {
      start() {
        starts.push(Promise.withResolvers());
        return starts.at(-1)!.promise;
      },
      halt: (name: string) => halted.push(name),
    },
  });
  const hooks = createSystemHooks(manager);
  const controls = { start() {} };
  function Name() {
    const name = hooks.useResource("name");
    assertType<IsExact<typeof name, string>>(true);
    assertStrictEquals(hooks.useSystem().name, name);
    return name;
  }
  function Status() {
    const { startSystem, system: _system, errors: _errors, ...flags } = hooks.useSystemStatus();
    controls.start = startSystem;
    return `[${Object.entries(flags).filter(([, on]) => on).map(([flag]) => flag)}]`;
  }
  return { ...hooks, manager, starts, halted, controls, Name, Status };
}

Deno.test("the system starts once under StrictMode, and outlives unmounting", async () => {
  await using view = page();
  const { Name, starts, halted } = app();
  await view.render(h(Name), h(Name));
  assertEquals(view.text(), "……");
  await step(() => starts[0].resolve("a"));
  assertEquals(view.text(), "aa");
  await view.render();
  await view.render(h(Name));
  assertEquals([view.text(), starts.length, halted, view.logged], ["a", 1, [], []]);
});

Deno.test("a status follows a start that another component caused, with no warning", async () => {
  await using view = page();
  const { Name, Status, starts } = app();
  await view.render(h(Status));
  assertEquals([view.text(), starts.length], ["[isIdle]", 0]);
  await view.render(h(Status), h(Name));
  assertEquals(view.text(), "[isLoading]…");
  await step(() => starts[0].resolve("a"));
  assertEquals([view.text(), view.logged], ["[isReady]a", []]);
});

Deno.test("a failed start reaches the error boundary, and is not repeated", async () => {
  await using view = page();
  const { Name, starts } = app();
  await view.render(h(Name));
  await step(() => starts[0].reject(new Error("offline")));
  assertEquals(view.text(), "STARTUP_FAILED System startup failed: name: offline");
  assertEquals(starts.length, 1);
});

Deno.test("a mistake in the config reaches the error boundary, and is logged once", async () => {
  await using view = page();
  const manager = createSystemManager({ a: { dependencies: ["b"], start: () => "a" } });
  const { useResource } = createSystemHooks(manager);
  await view.render(h(() => useResource("a")));
  assertEquals(
    view.text(),
    'STARTUP_FAILED System startup failed: a: Resource "a" depends on "b". Add it.',
  );
  // React 18 logs a text of its own as well.
  assertEquals(view.logged.filter(({ args }) => args.at(-1) instanceof Error).length, 1);
});

Deno.test("an unknown id is named", async () => {
  await using view = page();
  const { useResource } = app();
  // @ts-expect-error: no such resource
  await view.render(h(() => useResource("nmae")));
  assertEquals(view.text(), 'UNKNOWN_RESOURCE There is no resource "nmae". Use one of: name.');
});

Deno.test("startSystem starts by hand, and again after a failure but not after a success", async () => {
  await using view = page();
  const { Status, starts, controls } = app();
  const seen = [];
  await view.render(h(Status));
  for (
    const action of [
      controls.start,
      () => starts[0].reject(new Error("offline")),
      controls.start,
      () => starts[1].resolve("a"),
      controls.start,
    ]
  ) {
    await step(action);
    seen.push(view.text());
  }
  assertEquals(seen, ["[isLoading]", "[isError]", "[isLoading]", "[isReady]", "[isReady]"]);
  assertEquals(starts.length, 2);
});

Deno.test("mounted components do not undo a destroy, and follow the next system", async () => {
  await using view = page();
  const { Name, Status, manager, starts, halted } = app();
  await view.render(h(Status), h(Name));
  await step(() => starts[0].resolve("a"));
  await step(manager.destroySystem);
  assertEquals([view.text(), starts.length, halted], ["[isIdle]a", 1, ["a"]]);
  await step(manager.getSystem);
  await step(() => starts[1].resolve("b"));
  assertEquals(view.text(), "[isReady]b");
});

Deno.test("SystemProvider replaces the manager's system, which is never started", async () => {
  await using view = page();
  const { Name, Status, SystemProvider, starts, controls } = app();
  await view.render(h(SystemProvider, { system: { name: "mock" } }, h(Status), h(Name)));
  await step(controls.start);
  assertEquals([view.text(), starts.length], ["[isReady]mock", 0]);
});

Deno.test("a server render waits for the system", async () => {
  const { useResource } = createSystemHooks(createSystemManager({ name: { start: () => "a" } }));
  const stream = await renderToReadableStream(h(() => h("p", {}, useResource("name"))));
  assertEquals(await new Response(stream).text(), "<p>a</p>");
});
