import { scenario } from "./kit/mod.ts";
import { generate } from "./runtime/generate.ts";
import { play } from "./runtime/play.ts";
import { OPTIONAL } from "./runtime/program.ts";
import { generateTwin, playTwins } from "./runtime/twins.ts";

scenario({ name: "runtime", seeds: 2500, generate, optional: OPTIONAL, play });
scenario({
  name: "twins",
  seeds: 500,
  generate: generateTwin,
  optional: OPTIONAL,
  play: playTwins,
});
