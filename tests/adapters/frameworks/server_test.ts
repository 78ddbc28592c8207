import { assertEquals, assertStringIncludes } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createStore, createSystem, t } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import { flush } from "../../support/clock.ts";
import { harness } from "../../support/harness.ts";
import { FRAMEWORKS, type Props } from "./contract.ts";
import { followersOf } from "./followers.ts";
import { joined } from "./joined.ts";
import { profile } from "./modules.ts";
import { hasContext, servers } from "./servers.ts";

for (const framework of FRAMEWORKS) {
  const render = servers[framework];

  Deno.test(`${framework}: rendering on the server leaves no subscriber or timer`, async () => {
    using logged = stub(console, "warn");
    const { options, clock } = harness();
    const services = { load: () => Promise.resolve("") };
    using system = createSystem({
      module: profile,
      services,
      initialFacts: { name: "Ada" },
      ...options,
    });
    const calls: string[] = [];
    const ticking = createModule("ticking", {
      schema: { facts: { ticks: t.number().default(0) } },
      hooks: { onStart: () => calls.push("started") },
    });
    const use: Props["use"] = (hooks, given) => {
      hooks.useWatch(given.system, "name", () => calls.push("watched"));
      hooks.useInspect(given.system, { throttleMs: 100 });
      hooks.useOptimisticUpdate(given.system, "LOAD");
      hooks.useModule(ticking, { tickMs: 10, clock });
      return hooks.useSelector(given.system, (state: { name: string }) => `Hello ${state.name}`);
    };
    assertStringIncludes(await render({ system, use, show: String, once: true }), "Hello Ada");
    assertEquals([followersOf(system, "name"), followersOf(system, "text")], [0, 0]);
    system.start();
    system.facts.name = "Grace";
    await flush();
    assertEquals([calls, clock.waits, logged.calls], [[], [], []]);
  });

  Deno.test(`${framework}: 100 interleaved requests never see each other's facts`, async () => {
    async function load(id: number): Promise<string> {
      for (let turn = id * 37 % 11; turn > 0; turn--) await flush();
      return `user-${id}`;
    }
    const use: Props["use"] = (hooks, given) => hooks.useFact(given.system, "name");
    const ids = Array.from({ length: 100 }, (_, i) => i + 1);
    const pages = await Promise.all(ids.map(async (id) => {
      using system = createSystem({ module: profile, services: { load }, initialFacts: { id } });
      system.start();
      await system.settle();
      return await render({ system, use, show: String });
    }));
    assertEquals(
      pages.map((page) => page.match(/user-\d+/g)?.join()),
      ids.map((id) => `user-${id}`),
    );
  });
}

for (const framework of FRAMEWORKS.filter(hasContext)) {
  Deno.test(`${framework}: a provider gives a server's components its store, and starts nothing`, async () => {
    const name = query((id: number) => `loaded ${id}`);
    using store = createStore({
      module: createModule("form", { schema: { facts: { text: t.string().default("") } } }),
    });
    store.use(name).set(1, "Ada");
    const html = await servers[framework]({
      system: store,
      provided: store,
      use: (hooks) => joined(framework, hooks.useQuery(name, 1)),
      show: (state) => `Hello ${(state as { data: string }).data}`,
    });
    assertStringIncludes(html, "Hello Ada");
    assertEquals(store.isRunning, false);
  });
}
