import { assert, assertEquals, assertNotEquals, assertStringIncludes } from "@std/assert";
import { check, Random, type Scenario } from "./mod.ts";
import { report, search } from "./search.ts";
import { shrink } from "./shrink.ts";

const draw = (seed: number) => {
  const random = new Random(seed);
  return random.list(200, 200, () => random.int(1, 6));
};

Deno.test("a seed always gives the same choices, and they cover their range", () => {
  assertEquals(draw(1), draw(1));
  assertNotEquals(draw(1), draw(2));
  assertEquals([...new Set(draw(1))].sort(), [1, 2, 3, 4, 5, 6]);
});

Deno.test("a choice with no weight is never made", () => {
  const random = new Random(1);
  const choices = random.list(200, 200, () => random.weighted({ a: 1, b: 0, c: 3 }));
  assertEquals([...new Set(choices)].sort(), ["a", "c"]);
});

Deno.test("shrinking drops the items and optional keys that a failure does not need", async () => {
  const program: { name: string; steps: { ids: number[]; slow?: true }[] } = {
    name: "kept",
    steps: [{ ids: [1, 2], slow: true }, { ids: [3] }, { ids: [4, 5, 6], slow: true }],
  };
  const shrunk = await shrink(program, ["slow"], ({ steps }) => {
    const isSlow = steps.some(({ ids, slow }) => slow && ids.includes(5));
    return Promise.resolve(isSlow && steps.some(({ ids }) => ids.includes(1)));
  });
  assertEquals(shrunk, { name: "kept", steps: [{ ids: [1] }, { ids: [5], slow: true }] });
});

Deno.test("a failure is shrunk to one of the same kind, and shown with its log", async () => {
  const dice: Scenario<number[]> = {
    name: "dice",
    seeds: 20,
    generate: (random) => random.list(1, 9, () => random.int(1, 6)),
    play(throws, log) {
      log?.(`threw ${throws}`);
      check(throws.length > 0, "some are thrown");
      check(!throws.includes(6), "none is a six", () => `one of ${throws.length}`);
    },
  };
  const failures = await Array.fromAsync(search(dice, 1, dice.seeds));
  assert(failures.length > 0 && failures.length < dice.seeds);
  const text = await report(dice, failures[0]);
  assertStringIncludes(text, "[ 6 ]\n  threw 6\nnone is a six: one of 1");
});
