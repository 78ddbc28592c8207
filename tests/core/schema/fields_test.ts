import { assertEquals, assertStrictEquals } from "@std/assert";
import { type AnyField, createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertFails } from "../../support/harness.ts";
import { factOf } from "./fact_of.ts";

const point = { x: t.number(), label: t.string().optional() };

/** Each field, the values that it takes, and those that it refuses. */
const CASES: Record<string, [AnyField, unknown[], unknown[]]> = {
  "string": [t.string(), ["", "a"], [1, null, undefined, ["a"], Object("a"), Symbol()]],
  "number": [t.number(), [0, -1.5, NaN, Infinity], ["1", 1n, null]],
  "boolean": [t.boolean(), [true, false], [0, "true", undefined]],
  "bigint": [t.bigint(), [0n], [0, "0"]],
  "date": [t.date(), [new Date(0)], [new Date(NaN), 0, "2020-01-01", {}]],
  "array": [t.array(), [[], [1, "a"]], [{ length: 0 }, "a", new Set(), null]],
  "array of": [t.array(t.number()), [[], [1, 2]], [[1, "2"], new Array(1)]],
  "object": [t.object(), [{}, [], new Map(), () => {}, null], [undefined, "a", 0]],
  "record": [t.record(t.number()), [{ a: 1 }, Object.create(null)], [
    { a: "" },
    [],
    new Map(),
    null,
  ]],
  "tuple": [t.tuple(t.string(), t.number()), [["a", 1]], [["a"], ["a", 1, 2], [1, "a"], "a1"]],
  "union": [t.union(t.string(), t.number().min(0)), ["a", 0], [-1, true, null]],
  "enum": [t.enum("a", 1, null), ["a", 1, null], ["b", "1", undefined]],
  "literal": [t.literal(false), [false], [true, 0, ""]],
  "unknown": [t.unknown(), [undefined, null, Symbol(), {}], []],
  "nullable": [t.string().nullable(), [null, "a"], [undefined, 1]],
  "optional": [t.string().optional(), [undefined, "a"], [null, 1]],
  "min and max": [t.number().min(1).max(3), [1, 3], [0.9, 3.1, NaN]],
  "a string's length": [t.string().minLength(1).maxLength(2), ["a", "ab"], ["", "abc", ["a"]]],
  "an array's length": [t.array().minLength(1).maxLength(2), [[0], [0, 0]], [[], [0, 0, 0], "a"]],
  "pattern": [t.string().pattern(/^a/g), ["a", "ab", "ac"], ["ba", 1]],
  "refine": [t.number().refine(Number.isInteger, "a whole number"), [2], [2.5, "2"]],
  "nonNull": [t.object().nonNull(), [{}], [null]],
  "nonNull after nullable": [t.object().nullable().nonNull(), [{}], [null]],
  "shape": [t.object().shape(point), [{ x: 1 }, { x: 1, y: 2 }], [{}, { x: 1, label: 2 }, null]],
  "shape, then nullable": [t.object().shape(point).nullable(), [null, { x: 1 }], [{}]],
  "nullable, then shape": [t.object().nullable().shape(point), [null, { x: 1 }], [{}]],
  "limits after nullable": [t.string().nullable().optional().minLength(1), [null, undefined], [""]],
};

for (const [name, [field, good, bad]] of Object.entries(CASES)) {
  Deno.test(`t: ${name} stores what fits as it is, and refuses the rest`, () => {
    const facts = factOf(field);
    for (const value of good) {
      facts.value = value;
      assertStrictEquals(facts.value, value);
    }
    for (const value of bad) assertFails(() => facts.value = value, "INVALID_FACT", '"value"');
    assertStrictEquals(facts.value, good.at(-1));
  });
}

Deno.test("t: a problem gives the path and what was expected, and quotes no string", () => {
  const rows = t.record(t.array(t.object().shape({ pin: t.number() })));
  assertEquals(
    rows.check({ staff: [{ pin: 1 }, { pin: "secret" }] }),
    '"staff": "1": "pin": expected a number, got string',
  );
  assertEquals(t.number().max(3).check(4), "expected at most 3, got 4");
  assertEquals(t.enum("a", "b").check(null), 'expected "a" or "b", got null');
  assertEquals(
    t.union(t.string(), t.number()).check([]),
    "expected a string, got array, or expected a number, got array",
  );
});

Deno.test("t: a modifier leaves the field that it was called on alone", () => {
  const base = t.number();
  const age = base.describe("in years").min(0).nullable().default(1);
  assertEquals([base.check(-1), base.description], [undefined, undefined]);
  assertEquals([factOf(base).value, factOf(age).value, age.description], [
    undefined,
    1,
    "in years",
  ]);
});

Deno.test("t: a refine that throws refuses the value, with both messages", () => {
  const url = t.string().refine((text) => new URL(text), "a URL");
  assertFails(() => factOf(url).value = "nowhere", "INVALID_FACT", "a URL (Invalid URL");
});

Deno.test("t: an async refine refuses every value, and leaves no rejection behind", async () => {
  for (const test of [() => Promise.resolve(false), () => Promise.reject(new Error("late"))]) {
    assertFails(() => factOf(t.string().refine(test, "free")).value = "a", "INVALID_FACT", "async");
  }
  await flush();
});

Deno.test("t: what is not a field is refused where it is nested, not at the first write", () => {
  for (const wrong of [t.string, "string", null] as never[]) {
    assertFails(() => t.record(wrong), "INVALID_MODULE", "t.string()");
    assertFails(() => t.tuple(wrong), "INVALID_MODULE");
    assertFails(() => t.union(t.number(), wrong), "INVALID_MODULE");
    assertFails(() => t.object().shape({ name: wrong }), "INVALID_MODULE");
  }
  assertFails(() => t.array(t.string as never), "INVALID_MODULE");
});

Deno.test("t: declared derivations and requirements give types, and are not checked", async () => {
  const seen: number[] = [];
  const module = createModule("m", {
    schema: {
      facts: {},
      derivations: { low: t.number().min(0) },
      requirements: { GO: { by: t.number().min(0) } },
    },
    derive: { low: () => -1 },
    constraints: { go: { when: () => true, require: { type: "GO", by: -2 } } },
    resolvers: { go: { requirement: "GO", resolve: ({ by }) => seen.push(by) } },
  });
  using system = createSystem({ module });
  system.start();
  await system.settle();
  assertEquals([system.derive.low, seen], [-1, [-2]]);
});
