// Components that the React Compiler has memoized.

import { page, step } from "./page.ts";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { transformAsync } from "@babel/core";
import reactCompiler from "babel-plugin-react-compiler";
import * as React from "react";
import { collection, createModule, createStore, type Loose } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import * as hooks from "@setpoint/core/react";
import { Server } from "../../support/server.ts";

/** The compiler's output needs React 19. */
const { __COMPILER_RUNTIME: compilerRuntime } = React as Loose;
const ignore = !compilerRuntime;

/** Compiles a component's source, and gives it the names in `scope`. */
async function compile(source: string, scope: object): Promise<React.FC<Loose>> {
  const { code }: Loose = await transformAsync(source, {
    configFile: false,
    filename: "component.js",
    plugins: [[reactCompiler, { compilationMode: "all", panicThreshold: "all_errors" }]],
  });
  assertStringIncludes(code, "_c(");
  const names = { ...hooks, ...scope, _c: compilerRuntime.c };
  const body = `${code.replace(/^import .*/, "")}; return Component;`;
  return new Function(...Object.keys(names), body)(...Object.values(names));
}

Deno.test("a collection from useModule does not go stale", { ignore }, async () => {
  const basket = createModule("basket", {
    schema: { facts: { prices: collection<string, number>() } },
  });
  const systems: Loose[] = [];
  const Component = await compile(
    `function Component() {
      const { facts, system } = useModule(basket);
      useNote(system);
      return [...facts.prices.values()].reduce((sum, price) => sum + price, 0);
    }`,
    { basket, useNote: (system: unknown) => systems.push(system) },
  );
  await using it = page();
  await it.render(React.createElement(Component));
  await step(() => systems.at(-1).facts.prices.set("soap", 4));
  await step(() => systems.at(-1).facts.prices.set("tea", 3));
  assertEquals(it.text(), "7");
});

Deno.test(
  "a field of useQuery that is first read in a later render is right",
  { ignore },
  async () => {
    const server = new Server<void, string>();
    const name = query(() => server.ask());
    using store = createStore();
    const Component = await compile(
      `function Component({ showsProgress }) {
      const result = useQuery(name);
      return describe(result, showsProgress);
    }`,
      { name, describe: (it: Loose, shows: boolean) => [it.data, shows && it.isFetching].join() },
    );
    await using it = page();
    const render = (showsProgress: boolean) =>
      it.render(
        React.createElement(
          hooks.SetpointProvider,
          { store },
          React.createElement(Component, { showsProgress }),
        ),
      );
    await render(false);
    await step(() => server.calls[0].reply("Ada"));
    await step(() => store.use(name).invalidate());
    await render(true);
    assertEquals(it.text(), "Ada,true");
    await step(() => server.calls[1].reply("Ada"));
    assertEquals(it.text(), "Ada,false");
  },
);
