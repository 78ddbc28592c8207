// Times one subject of one group, and prints the µs of a step as JSON. `run.ts` starts this.
import "../production.ts";
import process from "node:process";
import type { Group } from "./group.ts";

const [file, groupName, name] = Deno.args;
const group: Group = (await import(`./groups/${file}.ts`))[groupName];
const { times, ms = 1000, isAsync, isCold } = group;
const { step, done, cleanUp } = await group.subjects[name]();
let n = 0;

function takeSteps(): void {
  for (let i = 0; i < times; i++) step(++n);
}

async function awaitSteps(): Promise<void> {
  for (let i = 0; i < times; i++) await step(++n);
}

/** Takes samples for `duration` ms, and at least one. Gives the mean of a step, on the clock and in CPU time. */
async function sampleFor(duration: number): Promise<{ clock: number; cpu: number }> {
  const first = n;
  const end = performance.now() + duration;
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

if (!isCold) await sampleFor(ms);
console.log(JSON.stringify(await sampleFor(isCold ? 0 : ms)));
// Caches and happy-dom have timers that would keep the process alive.
Deno.exit();
