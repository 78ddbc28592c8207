// Times one subject of one group, and prints the µs of a step as JSON. `run.ts` starts this.
import "../production.ts";
import process from "node:process";
import type { Group } from "./group.ts";

const WARM_UP_MS = 500;
const MEASURE_MS = 700;

const [file, groupName, name] = Deno.args;
const group: Group = (await import(`./groups/${file}.ts`))[groupName];
const { times, isAsync, isCold } = group;
const { step, done, cleanUp } = await group.subjects[name]();
let n = 0;

function takeSteps(): void {
  for (let i = 0; i < times; i++) step(++n);
}

async function awaitSteps(): Promise<void> {
  for (let i = 0; i < times; i++) await step(++n);
}

/** Takes samples for `ms`, and at least one. Gives the mean of a step, on the clock and in CPU time. */
async function sampleFor(ms: number): Promise<{ clock: number; cpu: number }> {
  const first = n;
  const end = performance.now() + ms;
  let clock = 0;
  let cpu = 0;
  do {
    const usage = process.cpuUsage();
    const start = performance.now();
    if (isAsync) await awaitSteps();
    else takeSteps();
    clock += (performance.now() - start) * 1000;
    const { user, system } = process.cpuUsage(usage);
    cpu += user + system;
    if (!done(n)) throw new Error(`${name} did not do the work of "${groupName}"`);
    await cleanUp?.();
  } while (performance.now() < end);
  return { clock: clock / (n - first), cpu: cpu / (n - first) };
}

if (!isCold) await sampleFor(WARM_UP_MS);
console.log(JSON.stringify(await sampleFor(isCold ? 0 : MEASURE_MS)));
// Caches and happy-dom have timers that would keep the process alive.
Deno.exit();
