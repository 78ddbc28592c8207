import { assertEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createSystem } from "@setpoint/core";
import { type LoggingOptions, loggingPlugin } from "@setpoint/core/plugins";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { counter, loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

function logged(options: LoggingOptions = {}) {
  const lines: string[] = [];
  const data: unknown[] = [];
  const at = (level: string) => (message: string, details?: unknown) => {
    lines.push(`${level} ${message}`);
    data.push(details);
  };
  const logger = { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
  return { lines, data, plugins: [loggingPlugin({ logger, ...options })] };
}

const unhandled = createModule("unhandled", {
  schema: { facts: {} },
  constraints: { wants: { when: () => true, require: { type: "UNKNOWN" } } },
});

Deno.test("logging: by default, events and changes go to the console", async () => {
  using info = stub(console, "info");
  using debug = stub(console, "debug");
  const system = await started(createSystem({ module: counter, plugins: [loggingPlugin()] }));
  info.calls.length = 0;
  system.events.add({ by: 2 });
  system.destroy();
  assertEquals(info.calls.map(({ args }) => args), [
    ["[Setpoint] event", { event: { type: "add", by: 2 } }],
    ["[Setpoint] fact.set", { key: "count", value: 2, prev: 0 }],
    ["[Setpoint] stop"],
  ]);
  assertEquals(debug.calls, []);
});

Deno.test("logging: at warn, only retries, failures and errors are left", async () => {
  const { lines, data, plugins } = logged({ level: "warn", prefix: "" });
  const [server, { clock }] = [new Server<number, string>(), harness()];
  const module = loader(server, { retry: { attempts: 2 } });
  using _ = await started(createSystem({ module, plugins, clock, initialFacts: { id: 1 } }));
  await server.calls[0].fail();
  await clock.advance(100);
  await server.calls[1].fail();
  assertEquals(lines, ["warn resolver.retry", "warn resolver.error", "error error"]);
  assertError(data[2], "USER_CODE_FAILED", "server down");
});

Deno.test("logging: a filter picks entries by name", () => {
  const filter = (event: string) => event.startsWith("derivation");
  const { lines, data, plugins } = logged({ level: "debug", prefix: "app:", filter });
  using system = createSystem({ module: counter, plugins, initialFacts: { count: 4 } });
  assertEquals(system.derive.doubled, 8);
  assertEquals([lines, data], [["debug app: derivation.compute"], [{ id: "doubled", value: 8 }]]);
});

Deno.test("logging: an error goes to the logger or to the console, and only once", async () => {
  for (const passes of [true, false]) {
    using fallback = stub(console, "error");
    const { data, plugins } = logged({ level: "error", filter: () => passes });
    using _ = await started(createSystem({ module: unhandled, plugins }));
    assertError(only([...data, ...fallback.calls.map(({ args }) => args[0])]), "NO_RESOLVER");
    assertEquals(data.length, passes ? 1 : 0);
  }
});

Deno.test("logging: a logger that fails does not lose the error", async () => {
  using fallback = stub(console, "error");
  const logger = { ...console, error: () => Promise.reject("disk full") };
  const plugins = [loggingPlugin({ level: "error", logger })];
  using _ = await started(createSystem({ module: unhandled, plugins }));
  const [error, thrown] = only(fallback.calls).args;
  assertError(error, "NO_RESOLVER");
  assertEquals(thrown, "disk full");
});

Deno.test("logging: bad options are refused", () => {
  assertFails(() => loggingPlugin({ level: "loud" as never }), "INVALID_OPTION", "level", "loud");
  assertFails(() => loggingPlugin({ logger: {} as never }), "INVALID_OPTION", "logger.info");
  assertFails(() => loggingPlugin({ filter: /x/ as never }), "INVALID_OPTION", "filter");
});
