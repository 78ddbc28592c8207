/** The long run: `simulate [SCENARIO…] [[FIRST] LAST]`. It shrinks the first failure of each kind. */

import { cpuUsage } from "node:process";
import { scenarios } from "./kit/register.ts";
import { report, type Scenario, search } from "./kit/search.ts";

const SEEDS_PER_LINE = 50_000;

async function simulate(scenario: Scenario, first: number, last: number): Promise<boolean> {
  const failures = new Map<string, number[]>();
  const start = cpuUsage();
  for (let from = first; from <= last; from += SEEDS_PER_LINE) {
    const to = Math.min(from + SEEDS_PER_LINE - 1, last);
    for await (const failure of search(scenario, from, to)) {
      const seeds = failures.get(failure.kind);
      if (seeds) seeds.push(failure.seed);
      else {
        failures.set(failure.kind, [failure.seed]);
        console.log(`${await report(scenario, failure)}\n`);
      }
    }
    const { user, system } = cpuUsage(start);
    const each = ((user + system) / 1000 / (to - first + 1)).toFixed(2);
    const failed = [...failures.values()].flat().length;
    console.log(`${scenario.name}: seeds ${first} to ${to}, ${failed} failed, ${each} ms CPU each`);
  }
  for (const [kind, seeds] of failures) {
    console.log(`  ${seeds.length} × ${kind} (seeds ${seeds.slice(0, 5).join(", ")})`);
  }
  return failures.size === 0;
}

const names = Deno.args.filter((arg) => !/^\d+$/.test(arg));
const [last = 100_000, first = 1, extra] = Deno.args
  .filter((arg) => !names.includes(arg)).map(Number).reverse();
if (first > last || extra !== undefined) {
  throw new RangeError("Give the last seed, or the first and then the last.");
}

const files = [...Deno.readDirSync(import.meta.dirname!)].map(({ name }) => name).sort();
for (const file of files) if (file.endsWith("_test.ts")) await import(`./${file}`);

const known = scenarios.map(({ name }) => name);
const unknown = names.find((name) => !known.includes(name));
if (unknown) throw new RangeError(`No scenario is named "${unknown}". Try: ${known.join(", ")}.`);

for (const scenario of scenarios) {
  if (names.length > 0 && !names.includes(scenario.name)) continue;
  if (!await simulate(scenario, first, last)) Deno.exitCode = 1;
}
