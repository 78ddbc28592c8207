// This file is checked by the compiler: a line that must not compile says so.

import { assertEquals, assertThrows } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { type Collection, collection, createModule, createSystem, t } from "@setpoint/core";

const module = createModule("m", {
  schema: {
    facts: {
      stock: collection<string, number>(t.number()),
      notes: collection(t.string()),
      free: t.object<Record<string, number>>().nullable(),
    },
  },
});

Deno.test("a collection is a Collection among the facts, and a Map as a whole", () => {
  const system = createSystem({ module, initialFacts: { stock: new Map([["a", 1]]) } });
  const whole = system.read("stock");
  const free = system.read("free");
  assertType<IsExact<typeof system.facts.stock, Collection<string, number>>>(true);
  assertType<IsExact<typeof system.facts.notes, Collection<unknown, string>>>(true);
  assertType<IsExact<typeof whole, ReadonlyMap<string, number>>>(true);
  assertType<IsExact<typeof free, Record<string, number> | null>>(true);
  // @ts-expect-error: its values are numbers.
  assertThrows(() => system.facts.stock.set("a", "1"));
  // @ts-expect-error: its keys are strings.
  assertEquals(system.facts.stock.get(1), undefined);

  const spaced = createSystem({ modules: { a: module }, initialFacts: { a: { stock: whole } } });
  assertEquals(spaced.read("a.stock").get("a"), 1);
});
