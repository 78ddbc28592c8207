import { assertMatch } from "@std/assert";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { packageJson } from "../../scripts/project.ts";
import { deno, tempDir } from "../../scripts/shell.ts";
import { FRAMEWORKS } from "../adapters/frameworks/contract.ts";
import { copyWorkingTree, lend, npmInstall } from "./install.ts";

/** The least version in a range such as `>=3.3` or `^1.8.0`. */
function leastOf(range: string): string {
  return [...range.match(/\d+/g)!, "0", "0"].slice(0, 3).join(".");
}

const peers = packageJson.peerDependencies;
const OLDEST = [
  ...(["react", "vue", "svelte", "solid-js", "lit"] as const)
    .map((name) => `${name}@${leastOf(peers[name])}`),
  `react-dom@${leastOf(peers.react)}`,
  // What `lit` is made of, and the server renderer of its day.
  "lit-html@3.0.0",
  "lit-element@4.0.0",
  "@lit/reactive-element@2.0.0",
  "@lit-labs/ssr@3.1.8",
  "@lit-labs/ssr-client@1.1.4",
];

/** Runs some of our tests in a copy of the repository that has these packages in place of ours. */
async function testOn(specs: string[], paths: string[]): Promise<void> {
  using temp = tempDir();
  const cwd = temp.path;
  await npmInstall(cwd, specs);
  const installed = JSON.parse(Deno.readTextFileSync(join(cwd, "package.json"))).dependencies;
  await copyWorkingTree(cwd);
  const devDependencies = { ...packageJson.devDependencies, ...installed };
  const manifest = JSON.stringify({ ...packageJson, devDependencies });
  Deno.writeTextFileSync(join(cwd, "package.json"), manifest);
  const names = Object.keys({ ...packageJson.dependencies, ...devDependencies });
  lend(cwd, names.filter((name) => !existsSync(join(cwd, "node_modules", name))));
  const flags = ["-A", "--no-check", "--import-map=tests/offline/import_map.json"];
  const report = await deno(["test", ...flags, ...paths], { cwd, timeout: 600_000 });
  assertMatch(report, /^ok \| [1-9]\d* passed/m);
}

Deno.test("the adapters' tests pass on the oldest frameworks that the peer ranges admit", () =>
  testOn(OLDEST, [
    ...["frameworks", ...FRAMEWORKS].map((folder) => `tests/adapters/${folder}`),
    "tests/browser/adapters_test.ts",
    "tests/browser/hydration_test.ts",
  ]));

Deno.test("they pass on React 18.3 and Vue 3.4, the last of their lines", () =>
  testOn(["react@18.3.1", "react-dom@18.3.1", "vue@3.4.38"], [
    "tests/adapters/frameworks/server_test.ts",
    "tests/adapters/react",
    "tests/adapters/vue",
  ]));
