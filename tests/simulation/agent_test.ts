// Agents under stops, sends, edits, approvals, failures and reloads, down to the microtask.
import { play, type Program, WEIGHTS } from "./agent/play.ts";
import { scenario } from "./kit/mod.ts";

const TOOLS = [
  "read",
  "read",
  "gated",
  "pay",
  "pay",
  "helper",
  "helper",
  "steps",
  "constructor",
  "broken",
];

scenario<Program>({
  name: "agent",
  seeds: 200,
  optional: ["budget", "timeout", "guardsInput", "guardsOutput", "ticks"],
  generate: (random) => ({
    ...random.chance(0.3) && { budget: random.int(30, 600) },
    ...random.chance(0.4) && { timeout: 1000 },
    ...random.chance(0.3) && { guardsInput: true },
    ...random.chance(0.3) && { guardsOutput: true },
    steps: random.list(5, 60, (index) => ({
      do: index ? random.weighted(WEIGHTS) : "send",
      which: random.int(0, 5),
      tools: random.list(1, 3, () => random.pick(TOOLS)),
      ...random.chance(0.4) && { ticks: random.int(0, 12) },
    })),
  }),
  play,
});
