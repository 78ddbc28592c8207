import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { defineResource, startSystem } from "@setpoint/core/resources";

Deno.test("an instance has its type, whatever the order of assert, start and halt", async () => {
  const dependencies = ["port"] as const;
  await using app = await startSystem({
    port: defineResource<() => number>({
      start: () => 80,
      halt: (port) => assertType<IsExact<typeof port, number>>(true),
    }),
    assertFirst: defineResource({
      dependencies,
      assert: ({ port }) => assertEquals(port, 80),
      start: ({ port }, { signal }) => Promise.resolve(`${port} ${signal.aborted}`),
      halt: (text) => assertType<IsExact<typeof text, string>>(true),
    }),
    haltFirst: defineResource({
      dependencies,
      halt: (text) => assertEquals(text, "80"),
      start: ({ port }) => `${port}`,
    }),
    annotated: defineResource({
      dependencies,
      assert: (deps) => assertType<IsExact<typeof deps, { port: number }>>(true),
      halt: (text) => assertType<IsExact<typeof text, string>>(true),
      start: (deps: { port: number }) => `${deps.port}`,
    }),
  });
  const { port: _, ...texts } = app.system;
  type Texts = { assertFirst: string; haltFirst: string; annotated: string };
  assertType<IsExact<typeof texts, Texts>>(true);
  assertEquals(texts, { assertFirst: "80 false", haltFirst: "80", annotated: "80" });

  // @ts-expect-error: `halt` takes what `start` gives
  defineResource({ start: () => 80, halt: (text: string) => text });
  // @ts-expect-error: `stop` is not a key of a resource
  defineResource({ start: () => 80, stop() {} });
});
