// Run with: deno run -A bench/worker/run.ts
import { launchChromium, servePage } from "../../tests/support/chromium.ts";
import { BURN_MS } from "./modules.ts";

const CHANGES = 20;
const EVENTS = 10_000;
const ROUNDS = 11;

interface TraceEvent {
  name: string;
  pid: number;
  tid: number;
  /** In microseconds. */
  dur?: number;
}

await using site = await servePage({
  entry: new URL("./page.ts", import.meta.url),
  scripts: { worker: new URL("./worker.ts", import.meta.url) },
  build: { minify: true },
});
await using browser = await launchChromium();
const page = await browser.newPage();
await page.goto(site.url);
await page.evaluate("bench.ready()");

/** Read from Chromium's own trace, since the Long Tasks API sees nothing under 50 ms. */
async function longestTask(scene: string): Promise<number> {
  const categories = ["disabled-by-default-devtools.timeline", "blink.user_timing"];
  await browser.startTracing(page, { categories });
  await page.evaluate(`performance.mark("page"), bench.${scene}(${CHANGES})`);
  const events: TraceEvent[] = JSON.parse(String(await browser.stopTracing())).traceEvents;
  const main = events.find(({ name }) => name === "page")!;
  const tasks = events
    .filter(({ name, pid, tid }) => name === "RunTask" && pid === main.pid && tid === main.tid);
  if (tasks.length < CHANGES) throw new Error("The trace lacks the page's tasks");
  return Math.max(...tasks.map(({ dur = 0 }) => dur)) / 1000;
}

const print = (label: string, ms: number) =>
  console.log(`  ${label.padEnd(20)}${ms.toFixed(1).padStart(8)} ms`);

console.log(`Chromium ${browser.version()}`);
console.log(`The page's longest task, over ${CHANGES} changes that each cost ${BURN_MS} ms`);
// The first text in a page makes the browser load its fonts.
await page.evaluate("bench.typeOnPage(1)");
const inWorker = await longestTask("typeInWorker");
print("in a worker", inWorker);
print("on the page", await longestTask("typeOnPage"));

console.log(`${EVENTS} events sent in one tick, until settled: the median of ${ROUNDS}`);
const times = { mirror: [] as number[], comlink: [] as number[] };
for (let round = 0; round < ROUNDS; round++) {
  for (const [carrier, list] of Object.entries(times)) {
    list.push(await page.evaluate(`bench.burst("${carrier}", ${EVENTS})`));
  }
}
const firstRatio = times.comlink[0] / times.mirror[0];
const [ours, theirs] = Object.values(times).map((list) => list.sort((a, b) => a - b)[ROUNDS >> 1]);
print("a mirror", ours);
print("Comlink", theirs);
console.log(
  `  ${(theirs / ours).toFixed(1)}× sooner; ${firstRatio.toFixed(1)}× in the first round`,
);

if (inWorker >= 16 || theirs / ours < 5) {
  console.error("Missed a target: a longest task under 16 ms, and 5× sooner than Comlink.");
  Deno.exitCode = 1;
}
