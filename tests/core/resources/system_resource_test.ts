import { assertEquals, assertRejects } from "@std/assert";
import { createModule, type System, t } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import {
  buildTopology,
  createSystemManager,
  defineResource,
  haltSystem,
  startSystem,
  systemResource,
} from "@setpoint/core/resources";
import { flush } from "../../support/clock.ts";
import { assertError } from "../../support/harness.ts";

const printer = createModule("printer", {
  schema: {
    facts: { page: t.string().default("") },
    services: { log: t.array<string>(), font: t.string().optional() },
  },
  constraints: { printed: { when: (facts) => facts.page === "", require: { type: "PRINT" } } },
  resolvers: {
    print: {
      requirement: "PRINT",
      resolve: (_, { facts, services }) => facts.page = services.font ?? "plain",
    },
  },
  effects: { power: { run: (_, __, { services }) => () => services.log.push("off"), deps: [] } },
});

const giving = <T>(value: T) => defineResource({ start: () => value });
const broken = defineResource({ start: () => Promise.reject(new Error("broken")) });

Deno.test("systemResource: it starts with its services, and ends before they do", async () => {
  const log: string[] = [];
  const config = {
    office: systemResource({ module: printer }),
    log: defineResource({ start: () => log, halt: (log) => log.push("log halted") }),
    font: giving("serif"),
  };
  const { system, errors } = await startSystem(config);
  assertEquals([errors.size, system.office.isReady, system.office.facts.page], [0, true, "serif"]);
  const waiting = assertRejects(() => system.office.when(() => false));
  await haltSystem(config, system);
  assertEquals(log, ["off", "log halted"]);
  assertError(await waiting, "DESTROYED");
});

Deno.test("systemResource: it needs what any module needs, less the services given", () => {
  const strict = createModule("strict", { schema: { facts: {}, services: { font: t.string() } } });
  assertEquals(systemResource({ module: printer }).dependencies, {
    required: ["log"],
    optional: ["font"],
  });
  assertEquals(
    systemResource({ modules: { printer, strict }, services: { log: [] } }).dependencies,
    {
      required: ["font"],
      optional: [],
    },
  );
});

Deno.test("systemResource: a failed service skips it, unless the service is optional", async () => {
  const office = systemResource({ module: printer });
  await using degraded = await startSystem({ office, log: giving([]), font: broken });
  assertEquals(degraded.system.office.facts.page, "plain");
  await using skipped = await startSystem({ office, log: broken, font: giving("serif") });
  assertError(skipped.errors.get("office"), "DEPENDENCY_FAILED", '"log"');
});

Deno.test("systemResource: a service of the wrong type fails it, by name", async () => {
  const office = systemResource({ module: printer, services: { font: "serif" } });
  await using app = await startSystem({ office, log: giving(1) });
  assertError(app.errors.get("office"), "INVALID_SERVICE", '"log"');
});

Deno.test("systemResource: a service with no resource is named, unless it is given", async () => {
  const config = { office: systemResource({ module: printer }), log: giving([]) };
  assertError(await assertRejects(() => startSystem(config)), "UNKNOWN_DEPENDENCY", '"font"');
  const office = systemResource({ module: printer, services: { font: undefined } });
  assertEquals(buildTopology({ ...config, office }).startupOrder, ["log", "office"]);
});

Deno.test("systemResource: each start makes a new system, with the options given", async () => {
  const office = systemResource({
    modules: { printer },
    services: { log: [], font: "serif" },
    initialFacts: { printer: { page: "cover" } },
  });
  await using first = await startSystem({ office });
  first.system.office.facts.printer.page = "index";
  await using second = await startSystem({ office });
  assertEquals(second.system.office.facts.printer.page, "cover");
});

/** A resource whose plugin never finishes loading, and the systems that were destroyed. */
function stuck() {
  const destroyed: System[] = [];
  const office = systemResource({
    module: printer,
    services: { log: [], font: "serif" },
    plugins: [{ onInit: () => new Promise(() => {}), onDestroy: (each) => destroyed.push(each) }],
  });
  return { config: { office }, destroyed };
}

Deno.test("systemResource: a start that is given up on destroys the system, once", async () => {
  const { config, destroyed } = stuck();
  const controller = new AbortController();
  const starting = startSystem(config, { signal: controller.signal });
  await flush();
  controller.abort();
  assertError((await starting).errors.get("office"), "START_ABORTED");
  await flush();
  assertEquals(destroyed.length, 1);
});

Deno.test("systemResource: a manager's destroy does not wait for a load that never ends", async () => {
  const { config, destroyed } = stuck();
  const manager = createSystemManager(config);
  const starting = assertRejects(manager.getSystem);
  await flush();
  await manager.destroySystem();
  assertError(await starting, "START_ABORTED");
  assertEquals(destroyed.length, 1);
});

Deno.test("a halt waits for the last save to an async storage", async () => {
  const saved: string[] = [];
  const storage = {
    getItem: () => Promise.resolve(null),
    setItem: (_: string, text: string) => flush().then(() => saved.push(text)),
  };
  const plugins = [persistencePlugin({ key: "printer", storage })];
  const config = {
    app: systemResource({ module: printer, plugins, services: { log: [], font: "" } }),
  };
  const { system } = await startSystem(config);
  system.app.facts.page = "last";
  await haltSystem(config, system);
  assertEquals(saved.map((text) => JSON.parse(text).facts), [{ page: "last" }]);
});

Deno.test("a manager's destroy does not wait for a storage that never answers", async () => {
  const storage = { getItem: () => new Promise<null>(() => {}), setItem() {} };
  const plugins = [persistencePlugin({ key: "printer", storage })];
  const manager = createSystemManager({
    app: systemResource({ module: printer, plugins, services: { log: [], font: "" } }),
  });
  const system = manager.getSystem();
  await flush();
  await manager.destroySystem();
  assertError(await assertRejects(() => system), "START_ABORTED");
});
