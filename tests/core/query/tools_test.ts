import { assertEquals } from "@std/assert";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { createModule, t } from "@setpoint/core";
import { tracingPlugin } from "@setpoint/core/plugins";
import { batchedQuery, mutation, pagedQuery, query } from "@setpoint/core/query";
import { createTestSystem } from "@setpoint/core/testing";
import { assertError, harness } from "../../support/harness.ts";
import { flush, follow, systemOf } from "./support.ts";

const real = (): Promise<string> => Promise.reject(new Error("The real function was called"));

Deno.test("a test system mocks queries and mutations by name, and keeps their policies", async () => {
  const name = query((_id: number) => real(), { schema: t.string() });
  const user = batchedQuery((ids: number[]) => ids.map(real) as never as string[], { windowMs: 0 });
  const feed = pagedQuery((_: void, _cursor: number | undefined) => real(), {
    next: (page) => page.length,
  });
  const rename = mutation((_to: string) => real(), {
    optimistic: (to) => [name.patchAll(() => to)],
  });
  const plain = query((n: number) => n + 1);
  const module = createModule("names", {
    schema: { facts: { name, user, feed, rename, plain }, requirements: { OTHER: {} } },
  });
  using system = createTestSystem({
    module,
    errorBoundary: harness().errorBoundary,
    mocks: {
      resolvers: {
        name: { resolve: ({ arg }) => arg === 1 ? "Ada" : 7 },
        user: { resolve: ({ arg }) => `user ${arg}` },
        feed: { resolve: ({ cursor }) => `after ${cursor}` },
        rename: { error: "refused" },
      },
    },
  });
  const { facts } = system;
  system.start();
  const loaded = [facts.name.load(1), facts.user.load(2), facts.feed.load(), facts.plain.load(1)];
  assertEquals(await Promise.all(loaded), ["Ada", "user 2", ["after undefined"], 2]);
  assertError(await facts.name.load(2).catch((error) => error), "INVALID_ANSWER");
  facts.rename.send("Bo");
  assertEquals(facts.name.get(1).data, "Bo");
  await system.waitForIdle();
  assertEquals([facts.name.get(1).data, facts.rename.error?.message], ["Ada", "refused"]);
  system.assertResolverCalled("name", 2);
  system.assertResolverCalled("plain", 1);
});

Deno.test("each load and each call is a span, and a requirement that status() and explain() know", async () => {
  const exporter = new InMemorySpanExporter();
  const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
    .getTracer("test");
  const name = query((id: number) => id ? `${id}` : new Promise(() => {}));
  const save = mutation(() => Promise.reject(new Error("no")));
  using app = systemOf({ name, save }, {}, { plugins: [tracingPlugin({ tracer })] });
  await app.facts.name.load(1);
  await app.facts.save.send().catch(() => {});
  const { stop } = follow(() => app.facts.name.get(0));
  await flush();
  assertEquals(app.system.status("name").isLoading, true);
  assertEquals(app.system.explain("name").split("\n")[0], 'name{"arg":0}');
  stop();
  await flush();
  assertEquals(
    exporter.getFinishedSpans().map((span) =>
      `${span.name}: ${span.attributes["setpoint.outcome"]}`
    ),
    ["resolve name: done", "resolve save: failed", "resolve name: cancelled"],
  );
});
