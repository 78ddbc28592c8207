import { assertEquals, assertStrictEquals } from "@std/assert";
import { type AnyField, createModule, createSystem, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import * as v from "valibot";
import { z } from "zod";
import { assertFails } from "../../support/harness.ts";
import { MemoryStorage, persisted, record } from "../plugins/persistence/support.ts";

const prefs = z.object({ theme: z.string(), tags: z.array(z.string()).default([]) });
const [old, current] = [{ theme: "dark" }, { theme: "dark", tags: [] }];
const moduleOf = (field: AnyField) => createModule("m", { schema: { facts: { x: field } } });

function restored(field: AnyField, x: unknown): unknown {
  using system = createSystem({ module: moduleOf(field) });
  system.restore({ version: 1, facts: { x } });
  return system.facts.x;
}

Deno.test("I2: data from outside takes the output, wherever the schema stands", () => {
  const cases: [AnyField, given: unknown, taken: unknown][] = [
    [prefs, old, current],
    [z.number().catch(0), "many", 0],
    [v.fallback(v.number(), 0), "many", 0],
    [z.coerce.date(), "2024-02-01", new Date("2024-02-01")],
    [t.array(prefs), [old], [current]],
    [t.array().of(prefs).nullable(), null, null],
    [t.record(prefs), { a: old }, { a: current }],
    [t.tuple(t.number(), prefs), [1, old], [1, current]],
    [t.union(t.number(), prefs), old, current],
    [t.nullable(prefs), old, current],
    [t.object().shape({ size: z.number().default(9) }), { other: 1 }, { other: 1, size: 9 }],
  ];
  for (const [field, given, taken] of cases) assertEquals(restored(field, given), taken);
});

Deno.test("I2: an output that does not fit, or would change at each load, is not taken", () => {
  assertEquals(restored(z.string().transform((text) => text.length), "abc"), "abc");
  assertEquals(restored(z.number().transform((euros) => euros * 100), 2), 2);
  assertStrictEquals(restored(prefs, current), current);
  assertFails(() => restored(prefs, { theme: 1 }), "INVALID_FACT", "theme");
});

Deno.test("I2: hydrate, an imported history and storage take it, and a write does not", async () => {
  const modules = { m: moduleOf(prefs) };
  using system = createSystem({ modules, debug: { timeTravel: true } });
  await system.hydrate(() => ({ m: { x: old } }));
  assertEquals(system.facts.m.x, current);
  system.facts.m.x = old as never;
  system.start();
  assertStrictEquals(system.facts.m.x, old);
  system.debug!.import(system.debug!.export());
  assertEquals(system.facts.m.x, current);

  const { options } = persisted(new MemoryStorage(record({ "m.x": old })));
  using loaded = createSystem({ modules, ...options });
  assertEquals(loaded.facts.m.x, current);
});

Deno.test("I2: a durable system's stored facts take it", async () => {
  using kv = await Deno.openKv(":memory:");
  const open = (field: AnyField) =>
    durableSystems(kv, { prefix: ["test"], modules: { m: moduleOf(field) } });
  await open(t.unknown()).run("a", ({ facts }) => facts.m.x = old as never);
  let seen: unknown;
  await open(prefs).run("a", ({ facts }) => seen = facts.m.x);
  assertEquals(seen, current);
});

Deno.test("of, nonEmpty, validate, t.nullable and t.optional check what they say", () => {
  const names = t.array().of(t.string()).nonEmpty().validate((list) => list[0].length < 3);
  const fits = (field: { check(value: unknown): unknown }, ...values: unknown[]) =>
    values.map((value) => field.check(value) === undefined);
  assertEquals(fits(names, ["a"], [], [1], ["long"], null), [true, false, false, false, false]);
  assertEquals(fits(t.nullable(names), null, undefined, []), [true, false, false]);
  assertEquals(fits(t.optional(z.number()), undefined, null, 1), [true, false, true]);
});
