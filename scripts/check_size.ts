/** Prints what each import costs. Fails if one is over budget or holds code that it should not. */

import { stop } from "esbuild";
import { type Bundle, bundle } from "./bundle.ts";
import { denoJson } from "./project.ts";
import { conclude, readSource } from "./shell.ts";

/** Code that only those who ask for it should pay for, by the paths of its files. */
const PARTS = {
  "the builders": /^core\/(module|system)\/.*builder/,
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
  without?: (keyof typeof PARTS)[];
}

const all = (entry: string) => `export * from "${denoJson.name}/${entry}";`;

async function allBut(entry: string, left: string): Promise<string> {
  const specifier = `${denoJson.name}/${entry}`;
  const names = Object.keys(await import(specifier)).filter((name) => name !== left);
  return `export { ${names.join()} } from "${specifier}";`;
}

const CORE = `export { createModule, createSystem, t } from "${denoJson.name}";`;

async function cases(): Promise<Case[]> {
  const extras: Case["without"] = ["the builders", "the devtools panel"];
  const addition = (entry: string, budget?: number): Case => (
    { name: `./${entry}`, program: all(entry), onTopOfCore: true, budget, without: extras }
  );
  return [
    { name: "createModule, createSystem, t", program: CORE, budget: 14_000, without: extras },
    ...["react", "vue", "svelte", "solid", "lit"].map((entry) => addition(entry, 3_000)),
    {
      name: "./resources, less systemResource",
      program: await allBut("resources", "systemResource"),
      budget: 2_500,
      without: ["the constraint runtime"],
    },
    { name: "./loop", program: all("loop"), budget: 800, without: ["the constraint runtime"] },
    ...["plugins", "testing", "worker", "kv", "migration"].map((entry) => addition(entry)),
  ];
}

/** What is wrong with a case, given what was measured for it. */
export function sizeProblems({ name, budget, without = [] }: Case, { bytes, files }: Bundle) {
  const problems = without.flatMap((part) => {
    const leaked = files.filter((path) => PARTS[part].test(path));
    return leaked.length ? [`${name} pulls in ${part}: ${leaked.join(", ")}`] : [];
  });
  if (budget && bytes > budget) problems.push(`${name} is over its budget: ${bytes} > ${budget}.`);
  return problems;
}

if (import.meta.main) {
  // A pattern that a renamed file has slipped out of would pass for ever.
  const paths = [...readSource().keys()];
  const problems = Object.entries(PARTS)
    .filter(([, pattern]) => !paths.some((path) => pattern.test(path)))
    .map(([part, pattern]) => `No file of ${part} matches ${pattern}.`);

  const row = (name: string, bytes: string, budget = "") =>
    console.log((name.padEnd(34) + bytes.padStart(8) + budget.padStart(8)).trimEnd());
  row("Minified and gzipped", "bytes", "budget");
  const core = await bundle(CORE);
  for (const item of await cases()) {
    const measured = await bundle(item.onTopOfCore ? CORE + item.program : item.program);
    if (item.onTopOfCore) measured.bytes -= core.bytes;
    const figure = `${item.onTopOfCore ? "+" : ""}${measured.bytes.toLocaleString("en")}`;
    row(item.name, figure, item.budget?.toLocaleString("en"));
    problems.push(...sizeProblems(item, measured));
  }
  await stop();
  conclude(problems, "Every bundle is within its budget.");
}
