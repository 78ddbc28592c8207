// Processes that share one database, under crashes, pauses, wrong clocks and commit faults.
import { scenario } from "./kit/mod.ts";
import { play } from "./durable/play.ts";
import { generate } from "./durable/program.ts";

scenario({
  name: "durable",
  seeds: 60,
  generate,
  play,
  optional: [
    "cancel",
    "claims",
    "commits",
    "asks",
    "announces",
    "debounce",
    "concurrency",
    "rateLimit",
    "holdMs",
    "limit",
    "oneAtATime",
    "large",
    "key",
    "delay",
  ],
});
