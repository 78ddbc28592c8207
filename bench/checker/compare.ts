// Run with: deno run -A bench/checker/compare.ts
import { type Explore, explore } from "@setpoint/core/testing";
import { gallery } from "../../tests/core/testing/explore/gallery/mod.ts";
import { fastCheck, type Options } from "./fast_check.ts";

const SEEDS = 101;
const MAX_RUNS = 1000;

// The runtime warns of some of these faults, once in each of thousands of systems.
console.warn = () => {};

function spread(figures: number[]): string {
  const sorted = figures.toSorted((a, b) => a - b);
  return `${sorted[sorted.length >> 1]} (${sorted.at(-1)})`;
}

const rows: Record<string, object> = {};
for (const { name, check } of gallery) {
  const optionsOf = async (isFixed: boolean) =>
    await check(
      ((options: object) => Promise.resolve(options)) as Explore,
      isFixed,
    ) as never as Options;
  const { message } = await check(explore, false).catch((error) => error);
  const results = [];
  for (let seed = 1; seed <= SEEDS; seed++) {
    const result = await fastCheck(await optionsOf(false), seed, MAX_RUNS);
    if (!result) throw new Error(`With seed ${seed}, fast-check missed: ${name}`);
    results.push(result);
  }
  rows[name] = {
    "explore: schedules": Number(message.match(/This is schedule (\d+)/)[1]),
    "steps shown": Number([...message.matchAll(/^ +(\d+)\. /gm)].at(-1)[1]),
    "fast-check: runs, median (worst)": spread(results.map(({ runs }) => runs)),
    "steps, shrunk": spread(results.map(({ steps }) => steps)),
    "passes the twin": !await fastCheck(await optionsOf(true), 1, 300),
  };
}
console.table(rows);
