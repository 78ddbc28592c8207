// Run with: deno run -A --v8-flags=--expose-gc bench/checker/speed.ts
import { type Explore, explore } from "@setpoint/core/testing";
import { flagRace } from "../../tests/core/testing/explore/gallery/loads.ts";

const TARGET = 5000;
const print = (label: string, figure: number) =>
  console.log(label.padEnd(52), Math.round(figure).toLocaleString("en").padStart(10));

/** Checks the fixed profile module. */
const search = (more: object) =>
  flagRace.check(((options: object) => explore({ ...options, ...more } as never)) as Explore, true);

async function rate(): Promise<number> {
  const startedAt = performance.now();
  const { schedules, isExhaustive } = await search({ depth: 6 });
  if (!isExhaustive) throw new Error("The search did not finish");
  return schedules / (performance.now() - startedAt) * 1000;
}

print("Schedules a second at depth 6, in the first search", await rate());
const rates = [];
for (let i = 0; i < 9; i++) rates.push(await rate());
const median = rates.sort((a, b) => a - b)[4];
print("The median of the next nine", median);

let next = 20_000;
const { schedules } = await search({
  depth: 9,
  maxSchedules: Infinity,
  onProgress({ schedules }: { schedules: number }) {
    if (schedules < next) return;
    next += 40_000;
    (globalThis as unknown as { gc(): void }).gc();
    print(`Bytes of heap after ${schedules} schedules`, Deno.memoryUsage().heapUsed);
  },
});
print("Schedules at depth 9", schedules);
if (median < TARGET) throw new Error(`The target is ${TARGET} schedules a second`);
