import { assertEquals, assertNotStrictEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import * as v from "valibot";
import { z } from "zod";
import { assertFails } from "../../support/harness.ts";
import { factOf } from "./fact_of.ts";

const nested = () => ({
  rows: [{ id: 1 }],
  byId: new Map([[1, { id: 1 }]]),
  tags: new Set([["a"]]),
  at: new Date(5),
});

Deno.test("defaults: no part of one is shared between systems", () => {
  const fields = [
    t.object().default(nested()),
    z.any().default(nested()),
    v.optional(v.any(), nested()),
  ];
  for (const field of fields) {
    const first = factOf(field).value as ReturnType<typeof nested>;
    first.rows[0].id = first.byId.get(1)!.id = 2;
    [...first.tags][0].push("b");
    first.at.setTime(6);
    assertEquals(factOf(field).value, nested());
  }
});

Deno.test("defaults: nor between two namespaces of one module", () => {
  const list = createModule("list", { schema: { facts: { rows: t.array().default([]) } } });
  using system = createSystem({ modules: { a: list, b: list } });
  assertNotStrictEquals(system.facts.a.rows, system.facts.b.rows);
});

Deno.test("defaults: a function is called for each system", () => {
  let made = 0;
  const field = t.number().default(() => ++made);
  assertEquals([made, factOf(field).value, factOf(field).value], [0, 1, 2]);
});

Deno.test("defaults: an instance of a class keeps its class, even one that extends Map", () => {
  class Tally extends Map<string, number> {}
  class Day extends Date {}
  for (const instance of [new Tally(), new Day(), new URL("https://example.com")]) {
    assertStrictEquals(factOf(t.object<object>().default(instance)).value, instance);
  }
});

Deno.test("defaults: falsy ones count, and later modifiers keep them", () => {
  const fields = [t.number().default(0).min(0), t.string().default("").nullable()];
  assertEquals(fields.map((field) => factOf(field).value), [0, ""]);
  assertEquals(factOf(t.string().nullable().default(null)).value, null);
});

Deno.test("defaults: init sees them, and initialFacts come last", () => {
  const one = t.number().default(1);
  const module = createModule("m", {
    schema: { facts: { a: one, b: one, c: one } },
    init: (facts) => facts.b = facts.c = facts.a + 1,
  });
  using system = createSystem({ module, initialFacts: { c: 3 } });
  assertEquals({ ...system.facts }, { a: 1, b: 2, c: 3 });
});

Deno.test("defaults: one that breaks its own field fails the system, by name", () => {
  assertFails(() => factOf(t.number().min(1).default(0)), "INVALID_FACT", '"value"', "at least 1");
});

Deno.test("defaults: they fill in no payload, service or property", () => {
  const size = t.number().default(10);
  const module = createModule("m", {
    schema: { facts: {}, events: { page: { size } }, services: { size } },
    events: { page() {} },
  });
  assertFails(() => createSystem({ module } as never), "INVALID_SERVICE", '"size"');
  using system = createSystem({ module, services: { size: 1 } });
  assertFails(() => system.events.page({} as never), "INVALID_EVENT", '"size"');
  assertFails(() => factOf(t.object().shape({ size })).value = {}, "INVALID_FACT", '"size"');
});

Deno.test("defaults: one that contains itself is copied with its cycle", () => {
  const root = { children: new Set<unknown>() };
  root.children.add(root);
  const copy = factOf(t.unknown().default(root)).value as typeof root;
  assertNotStrictEquals(copy, root);
  assertStrictEquals([...copy.children][0], copy);
});
