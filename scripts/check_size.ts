/** Prints what each import costs. Fails if one is over its limit or holds code that it should not. */

import { stop } from "esbuild";
import { type Bundle, bundle } from "./bundle.ts";
import { denoJson } from "./project.ts";
import { conclude, readSource } from "./shell.ts";

/** Code that only those who ask for it should pay for, by the paths of its files. */
const PARTS = {
  "the builders": /^core\/(module|system)\/.*builder/,
  "collections": /^core\/collection\/(table|row|past)\.ts/,
  "the devtools panel": /^core\/plugins\/.*panel/,
  "the constraint runtime": /^core\/(graph|schema|module|reconcile|system)\/|alien-signals/,
};

/** One way to import the library. */
export interface Case {
  name: string;
  program: string;
  /** Counts only what the program adds to the core. */
  onTopOfCore?: boolean;
  budget?: number;
  /** For a case that misses its budget: the size that it is held to, so that it cannot grow. */
  ceiling?: number;
  without?: (keyof typeof PARTS)[];
}

const all = (entry: string) => `export * from "${denoJson.name}/${entry}";`;

async function allBut(entry: string, left: RegExp): Promise<string> {
  const specifier = `${denoJson.name}/${entry}`;
  const names = Object.keys(await import(specifier)).filter((name) => !left.test(name));
  return `export { ${names.join()} } from "${specifier}";`;
}

// Renamed, since the Lit adapter exports a `createModule` too.
const CORE = `export { createModule as defineModule, createSystem, t } from "${denoJson.name}";`;

/** For all of each adapter, and for what is left without its extras. */
const ADAPTER_CEILINGS = {
  react: [9_400, 4_300],
  vue: [6_350, 3_450],
  svelte: [6_250, 3_350],
  solid: [6_200, 3_200],
  lit: [6_600, 3_700],
};
const ADAPTER_EXTRAS = /Optimistic|Query|Mutation|^createSystem(Hooks|Manager)$/;

async function cases(): Promise<Case[]> {
  const extras: Case["without"] = ["the builders", "the devtools panel"];
  const addition = (name: string, program: string, limits?: Partial<Case>): Case => (
    { name: `./${name}`, program, onTopOfCore: true, without: extras, ...limits }
  );
  const alone = (name: string, program: string, limits: Partial<Case>): Case => (
    { name: `./${name}`, program, without: ["the constraint runtime"], ...limits }
  );
  const adapters = Object.entries(ADAPTER_CEILINGS).map(async ([entry, [ceiling, lesser]]) => [
    addition(entry, all(entry), { budget: 3_000, ceiling }),
    addition(`${entry}, less its extras`, await allBut(entry, ADAPTER_EXTRAS), {
      budget: 3_000,
      ceiling: lesser,
    }),
  ]);
  return [
    {
      name: "createModule, createSystem, t",
      program: CORE,
      budget: 26_500,
      ceiling: 40_800,
      without: [...extras, "collections"],
    },
    { ...addition("", `export { collection } from "${denoJson.name}";`), name: "collection" },
    addition(
      "query: query, mutation and React's two hooks",
      `export { query, mutation } from "${denoJson.name}/query";
      export { useQuery, useMutation } from "${denoJson.name}/react";`,
      { budget: 7_000, ceiling: 11_000 },
    ),
    ...(await Promise.all(adapters)).flat(),
    alone("resources, less systemResource", await allBut("resources", /^systemResource$/), {
      budget: 2_500,
      ceiling: 3_100,
    }),
    alone(
      "resources, less that and the formats",
      await allBut("resources", /^(systemResource|formatTopology|to[A-Z]\w+)$/),
      { budget: 2_500 },
    ),
    alone("loop", all("loop"), { budget: 800 }),
    // It exports the constraint builders.
    addition("agent", all("agent"), {
      budget: 6_000,
      ceiling: 7_900,
      without: ["the devtools panel"],
    }),
    ...["query", "plugins", "testing", "worker", "kv", "postgres", "migration"].map((entry) =>
      addition(entry, all(entry))
    ),
  ];
}

/** What is wrong with a case, given what was measured for it. */
export function sizeProblems(item: Case, { bytes, files }: Bundle): string[] {
  const { name, budget, ceiling, without = [] } = item;
  const problems = without.flatMap((part) => {
    const leaked = files.filter((path) => PARTS[part].test(path));
    return leaked.length ? [`${name} pulls in ${part}: ${leaked.join(", ")}`] : [];
  });
  const limit = ceiling ?? budget;
  if (limit && bytes > limit) {
    problems.push(`${name} is over its ${ceiling ? "ceiling" : "budget"}: ${bytes} > ${limit}.`);
  }
  return problems;
}

if (import.meta.main) {
  // A pattern that a renamed file has slipped out of would pass for ever.
  const paths = [...readSource().keys()];
  const problems = Object.entries(PARTS)
    .filter(([, pattern]) => !paths.some((path) => pattern.test(path)))
    .map(([part, pattern]) => `No file of ${part} matches ${pattern}.`);

  const row = (name: string, bytes: string, budget = "", note = "") =>
    console.log((name.padEnd(48) + bytes.padStart(8) + budget.padStart(8) + note).trimEnd());
  row("Minified and gzipped", "bytes", "budget");
  const core = await bundle(CORE);
  for (const item of await cases()) {
    const measured = await bundle(item.onTopOfCore ? CORE + item.program : item.program);
    if (item.onTopOfCore) measured.bytes -= core.bytes;
    const figure = `${item.onTopOfCore ? "+" : ""}${measured.bytes.toLocaleString("en")}`;
    const note = item.ceiling && `  missed; held to ${item.ceiling.toLocaleString("en")}`;
    row(item.name, figure, item.budget?.toLocaleString("en"), note || "");
    problems.push(...sizeProblems(item, measured));
  }
  await stop();
  conclude(problems, "Every bundle is within its budget or, where that is missed, its ceiling.");
}
