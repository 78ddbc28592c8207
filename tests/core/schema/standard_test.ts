import { assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import * as v from "valibot";
import { z } from "zod";
import { flush } from "../../support/clock.ts";
import { assertFails } from "../../support/harness.ts";
import { factOf } from "./fact_of.ts";

const LIBRARIES = {
  Zod: {
    order: z.object({ lines: z.array(z.object({ count: z.number().min(1, "too few") })) }),
    trimmed: z.string().trim(),
    theme: z.string().default("dark"),
    slow: z.string().refine(() => Promise.resolve(true)),
  },
  Valibot: {
    order: v.object({
      lines: v.array(v.object({ count: v.pipe(v.number(), v.minValue(1, "too few")) })),
    }),
    trimmed: v.pipe(v.string(), v.trim()),
    theme: v.optional(v.string(), "dark"),
    slow: v.pipeAsync(v.string(), v.checkAsync(() => Promise.resolve(true))),
  },
};

for (const [library, { order, trimmed, theme, slow }] of Object.entries(LIBRARIES)) {
  Deno.test(`${library}: a refusal has the path and the library's message`, () => {
    const write = () => factOf(order).value = { lines: [{ count: 1 }, { count: 0 }] };
    assertFails(write, "INVALID_FACT", '"value"', '"lines.1.count": too few');
  });

  Deno.test(`${library}: a value is stored as it was written, not stripped or transformed`, () => {
    const [orders, text] = [factOf(order), factOf(trimmed)];
    const written = orders.value = { lines: [], note: "unlisted" };
    text.value = " a ";
    assertStrictEquals(orders.value, written);
    assertEquals(text.value, " a ");
  });

  Deno.test(`${library}: a default is the first value, and with none the fact is unset`, () => {
    assertEquals([factOf(theme).value, factOf(trimmed).value], ["dark", undefined]);
  });

  Deno.test(`${library}: a schema can stand inside t, in a payload and for a service`, () => {
    const module = createModule("m", {
      schema: {
        facts: { names: t.array(trimmed) },
        events: { add: { name: trimmed } },
        services: { region: trimmed },
      },
      events: { add: (facts, { name }) => facts.names = [name] },
    });
    assertFails(() => createSystem({ module } as never), "INVALID_SERVICE", '"region"');
    using system = createSystem({ module, services: { region: "north" } });
    system.events.add({ name: "a" });
    assertFails(() => system.events.add({ name: 1 as never }), "INVALID_EVENT", '"name"');
    assertFails(() => system.facts.names = [1 as never], "INVALID_FACT", '"0"');
    assertEquals(system.facts.names, ["a"]);
  });

  Deno.test(`${library}: an async schema refuses the write and says why`, async () => {
    const facts = factOf(slow);
    assertFails(() => facts.value = "a", "INVALID_FACT", '"value"', "async");
    await flush();
    assertEquals(facts.value, undefined);
  });
}

Deno.test("a Standard Schema that is a function, throws or rejects is handled", async () => {
  const schemaOf = (validate: () => never | Promise<never>) =>
    Object.assign(() => {}, { "~standard": { version: 1 as const, vendor: "test", validate } });
  const throwing = schemaOf(() => {
    throw new Error("broken");
  });
  assertFails(() => factOf(throwing).value = 1, "INVALID_FACT", "broken");
  const rejecting = schemaOf(() => Promise.reject(new Error("late")));
  assertFails(() => factOf(rejecting).value = 1, "INVALID_FACT", "async");
  await flush();
});
