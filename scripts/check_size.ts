/** Prints what each import costs. Fails if one is over its budget or holds code that it should not. */

import { stop } from "esbuild";
import { type Bundle, bundle } from "./bundle.ts";
import { denoJson } from "./project.ts";
import { conclude, readSource } from "./shell.ts";

/** Code that only those who ask for it should pay for, by the paths of its files. */
const PARTS = {
  "a feature":
    /^core\/(checks|effects|features|history|inspection|reconcile|scheduler|snapshots|system)\//,
  "the builders": /^core\/(module|system)\/.*builder/,
  "the checks of modules": /^core\/module\/check_module/,
  "modules": /^core\/store\/(derivation|events|instance|module_support|modules)\.ts/,
  "the codec": /^core\/codec\//,
  "collections": /^core\/collection\/(table|row|collection_snapshot)\.ts/,
  "queries": /^core\/query\//,
  "the query engine": /^core\/query\/(cache|call|client|entry|sender|table)\.ts/,
  "the task runner": /^core\/task\//,
  "the devtools panel": /^core\/plugins\/.*panel/,
  "the store": /^core\/(graph|schema|module|store)\/|alien-signals/,
};

/** One way to import the library. */
export interface Case {
  name: string;
  program: string;
  budget?: number;
  /** Marks a budget that has never been met. The miss is printed, and does not fail the check. */
  isUnmet?: boolean;
  without?: (keyof typeof PARTS)[];
}

const from = (entry: string, names: string) =>
  `export { ${names} } from "${denoJson.name}${entry}";`;

const STORE = from("", "createModule, createStore, t");
const DATA = from("", "createStore") + from("/query", "query, mutation") +
  from("/react", "SetpointProvider, useQuery, useMutation");
const EXTRAS: (keyof typeof PARTS)[] = ["the builders", "collections", "the devtools panel"];

const CASES: Case[] = [
  {
    name: "a store",
    program: STORE,
    budget: 8_500,
    isUnmet: true,
    without: [
      ...EXTRAS,
      "a feature",
      "the checks of modules",
      "the codec",
      "queries",
      "the task runner",
    ],
  },
  {
    name: "a store with queries and React's hooks",
    program: DATA,
    budget: 19_000,
    isUnmet: true,
    without: [...EXTRAS, "a feature", "modules", "the codec"],
  },
  {
    name: "the same, persisted",
    program: DATA + from("/plugins", "persistencePlugin"),
    budget: 26_000,
    isUnmet: true,
    without: [...EXTRAS, "a feature"],
  },
  {
    name: "a store with constraints",
    program: STORE + from("", "withConstraints"),
    budget: 26_000,
    isUnmet: true,
    without: [...EXTRAS, "the checks of modules", "the codec", "queries"],
  },
  {
    name: "a system",
    program: from("", "createModule, createSystem, t"),
    budget: 40_500,
    isUnmet: true,
    // Snapshots bring the merging of query rows, and `withChecks` the checks of definitions.
    without: [...EXTRAS, "the query engine"],
  },
  { name: "a store with queries, hooks and a module", program: DATA + from("", "createModule, t") },
  { name: "a store with a collection", program: STORE + from("", "collection") },
  ...["withEffects", "withHistory", "withSnapshots", "withChecks"].map((feature) => (
    { name: `a store ${feature}`, program: STORE + from("", feature) }
  )),
  {
    name: "resources",
    program: from("/resources", "defineResource, startSystem, haltSystem"),
    without: ["the store"],
  },
  { name: "the loop", program: `export * from "${denoJson.name}/loop";`, without: ["the store"] },
];

/** What is wrong with a case, given what was measured for it. */
export function sizeProblems(item: Case, { bytes, files }: Bundle): string[] {
  const { name, budget = Infinity, isUnmet, without = [] } = item;
  const problems = without.flatMap((part) => {
    const leaked = files.filter((path) => PARTS[part].test(path));
    return leaked.length ? [`${name} pulls in ${part}: ${leaked.join(", ")}`] : [];
  });
  if (bytes > budget && !isUnmet) {
    problems.push(`${name} is over its budget: ${bytes} > ${budget}.`);
  }
  if (bytes <= budget && isUnmet) problems.push(`${name} meets its budget. Remove "isUnmet".`);
  return problems;
}

function printRow(name: string, bytes: string, budget = "", note = ""): void {
  console.log((name.padEnd(48) + bytes.padStart(8) + budget.padStart(8) + note).trimEnd());
}

if (import.meta.main) {
  // A pattern that a renamed file has slipped out of would pass for ever.
  const paths = [...readSource().keys()];
  const problems = Object.entries(PARTS)
    .filter(([, pattern]) => !paths.some((path) => pattern.test(path)))
    .map(([part, pattern]) => `No file of ${part} matches ${pattern}.`);

  printRow("Minified and gzipped", "bytes", "budget");
  for (const item of CASES) {
    const measured = await bundle(item.program);
    const note = measured.bytes > (item.budget ?? Infinity) ? "  OVER" : "";
    printRow(
      item.name,
      measured.bytes.toLocaleString("en"),
      item.budget?.toLocaleString("en"),
      note,
    );
    problems.push(...sizeProblems(item, measured));
  }
  await stop();
  conclude(problems, "No bundle holds code that it should not, or has lost a budget that it met.");
}
