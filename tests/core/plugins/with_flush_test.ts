import { assertEquals } from "@std/assert";
import type { Plugin } from "@setpoint/core";
import {
  devtoolsPlugin,
  loggingPlugin,
  performancePlugin,
  persistencePlugin,
  tracingPlugin,
} from "@setpoint/core/plugins";
import { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";

Deno.test("a list that begins with persistence takes the other plugins, and all can flush", async () => {
  const tracer = new BasicTracerProvider().getTracer("test");
  const plugins = [persistencePlugin({ key: "app" })];
  plugins.unshift(loggingPlugin());
  plugins.push(devtoolsPlugin(), performancePlugin(), tracingPlugin({ tracer }));
  assertEquals(await Promise.all(plugins.map((each) => each.flush())), Array(5).fill(undefined));
});

Deno.test("a list that begins with logging takes any plugin", () => {
  const own: Plugin = { name: "own" };
  const plugins = [loggingPlugin()];
  plugins.push(own, persistencePlugin({ key: "app" }));
  assertEquals(plugins.map(({ name }) => name), ["logging", "own", undefined]);
});
