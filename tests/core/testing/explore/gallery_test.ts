import { assertEquals, assertMatch } from "@std/assert";
import { type Explore, explore, type RuleBrokenError } from "@setpoint/core/testing";
import { gallery } from "./gallery/mod.ts";
import { failureOf, printedBy, unwrapped } from "./support.ts";

const exploreWith = (more: object) =>
  ((options: object) => explore({ ...options, ...more } as never)) as Explore;

for (const { name, rule, shortest, advice, check } of gallery) {
  const { length } = shortest.split(" ");

  Deno.test(`${name} is found in the fewest steps, explained, and replayed`, async () => {
    const error = await failureOf(check(explore, false));
    assertEquals([error.rule, error.replay, error.steps.length], [rule, shortest, length]);
    assertMatch(unwrapped(error), advice);

    const again = await failureOf(check(exploreWith({ replay: error.replay }), false));
    assertEquals([again.rule, again.steps, again.diagram], [rule, error.steps, error.diagram]);
  });

  Deno.test(`${name} is found at random too, and shrunk to as few steps`, async () => {
    let found = 0;
    for (let seed = 1; found < 3 && seed < 500; seed++) {
      const search = exploreWith({ depth: 25, maxSchedules: 1, seed });
      let error: RuleBrokenError | undefined;
      // A search that misses the fault may still print the runtime's warning of it.
      await printedBy(() => check(search, false).catch((thrown) => error = thrown));
      if (!error) continue;
      found++;
      assertEquals([error.rule, error.steps.length], [rule, length], error.message);
    }
    assertEquals(found, 3);
  });

  Deno.test(`${name} is gone from its fixed version`, async () => {
    const { isExhaustive, depth, uncovered } = await check(explore, true);
    assertEquals({ isExhaustive, depth, uncovered }, {
      isExhaustive: true,
      depth: 6,
      uncovered: [],
    });
  });
}
