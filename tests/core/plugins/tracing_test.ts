import { assertEquals } from "@std/assert";
import { SpanStatusCode } from "@opentelemetry/api";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { createModule, createSystem } from "@setpoint/core";
import { tracingPlugin } from "@setpoint/core/plugins";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { counter, loader, type Policy } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

function traced() {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const { clock, options } = harness();
  const config = { ...options, plugins: [tracingPlugin({ tracer: provider.getTracer("test") })] };
  const server = new Server<number, string>();
  const spans = () => exporter.getFinishedSpans();
  return {
    clock,
    config,
    server,
    spans,
    outcomes: () => spans().map(({ attributes }) => attributes["setpoint.outcome"]),
    load: (policy?: Policy) =>
      started(createSystem({ module: loader(server, policy), initialFacts: { id: 7 }, ...config })),
    [Symbol.asyncDispose]: () => provider.forceFlush(),
  };
}

Deno.test("tracing: a run is one span through its attempts, with no payload", async () => {
  await using env = traced();
  using _ = await env.load({ retry: { attempts: 3 } });
  await env.server.calls[0].fail();
  await env.clock.advance(100);
  assertEquals(env.spans(), []);
  await env.server.calls[1].reply("seven");

  const { name, attributes, events, status } = only(env.spans());
  assertEquals([name, status.code], ["resolve load", SpanStatusCode.UNSET]);
  assertEquals(attributes, {
    "setpoint.resolver": "load",
    "setpoint.constraint": "needsProfile",
    "setpoint.requirement.type": "LOAD",
    "setpoint.requirement.count": 1,
    "setpoint.attempts": 2,
    "setpoint.outcome": "done",
  });
  assertEquals(events.map(({ name }) => name), ["exception", "retry"]);
});

Deno.test("tracing: a failure is an error, whatever was thrown", async () => {
  for (const thrown of [new TypeError("no route"), "no route"]) {
    await using env = traced();
    using _ = await env.load();
    await env.server.calls[0].fail(thrown);
    const { status, events } = only(env.spans());
    assertEquals(status, { code: SpanStatusCode.ERROR, message: "no route" });
    assertEquals(only(events).attributes?.["exception.message"], "no route");
  }
});

Deno.test("tracing: cancelling and destroying end spans, and are no errors", async () => {
  await using env = traced();
  const system = await env.load({ retry: { attempts: 2 } });
  system.facts.id = 8;
  await flush();
  await env.server.calls[1].fail();
  system.destroy();
  assertEquals(env.outcomes(), ["cancelled", "cancelled"]);
  for (const { status, attributes } of env.spans()) {
    assertEquals([status.code, attributes["setpoint.attempts"]], [SpanStatusCode.UNSET, 1]);
  }
});

Deno.test("tracing: a batch is one span, which fails if a part of it does", async () => {
  await using env = traced();
  const module = createModule("batched", {
    schema: { facts: {} },
    constraints: { all: { when: () => true, require: [1, 2, 3].map((n) => ({ type: "GET", n })) } },
    resolvers: {
      get: {
        requirement: "GET",
        batch: { enabled: true },
        retry: { attempts: 2 },
        resolveBatchWithResults: (all) => all.map(({ n }) => ({ success: n === 1 })),
      },
    },
  });
  using _ = await started(createSystem({ module, ...env.config }));
  await env.clock.advance(1000);
  const { attributes, events } = only(env.spans());
  assertEquals([attributes["setpoint.requirement.count"], ...env.outcomes()], [3, "failed"]);
  assertEquals(events.map(({ name }) => name), ["exception", "retry", "exception"]);
});

Deno.test("tracing: one plugin keeps the same requirement of two systems apart", async () => {
  await using env = traced();
  using _first = await env.load();
  using _second = await env.load();
  await env.server.calls[0].fail();
  await env.server.calls[1].reply("seven");
  assertEquals(env.outcomes(), ["failed", "done"]);
});

Deno.test("tracing: a run that outlives its module is not taken for its successor's", async () => {
  await using env = traced();
  using system = await started(createSystem({ modules: { counter }, ...env.config }));
  for (let i = 0; i < 2; i++) {
    system.registerModule("row", loader(env.server, { cancel: "never" })).facts.row.id = 1;
    await flush();
    system.unregisterModule("row");
  }
  await env.server.calls[1].reply("second");
  await env.server.calls[0].fail();
  assertEquals(env.outcomes(), ["done", "failed"]);
});

Deno.test("tracing: a missing tracer is refused, and one that throws is reported", async () => {
  assertFails(() => tracingPlugin({} as never), "INVALID_OPTION", "tracer");
  const [server, { errors, options }] = [new Server<number, string>(), harness()];
  const plugins = [tracingPlugin({ tracer: { startSpan: () => JSON.parse("") } })];
  const config = { module: loader(server), initialFacts: { id: 1 }, plugins, ...options };
  using system = await started(createSystem(config));
  await server.calls[0].reply("one");
  assertEquals(system.facts.profile, "one");
  assertError(only(errors), "USER_CODE_FAILED", "tracing");
});
