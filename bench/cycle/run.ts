// The main job beside the leanest Redux Toolkit thunk, each in a process of its own.
// Run with: deno run -A bench/cycle/run.ts
import { median } from "../measure.ts";

type Figures = Record<"mean" | "first" | "peak", number>;

const RUNS = 7;

async function measure(subject: string): Promise<Figures> {
  const args = ["run", "-A", import.meta.resolve("./subject.ts"), subject];
  const env = { NODE_ENV: "production" };
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, env, stderr: "inherit" })
    .output();
  return JSON.parse(new TextDecoder().decode(stdout));
}

const runs: [ours: Figures, theirs: Figures][] = [];
while (runs.length < RUNS) runs.push([await measure("setpoint"), await measure("thunk")]);

const labels = { mean: "µs a cycle", first: "µs in the first 50,000", peak: "MB of heap at most" };
for (const [figure, label] of Object.entries(labels) as [keyof Figures, string][]) {
  const of = (pick: (ours: number, theirs: number) => number) =>
    median(runs.map(([ours, theirs]) => pick(ours[figure], theirs[figure]))).toFixed(2);
  console.log(`${label}: ${of((a) => a)}, thunk ${of((_, b) => b)}, ratio ${of((a, b) => a / b)}`);
}
