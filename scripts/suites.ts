/** The three suites of tests, divided into jobs. */

import { join } from "node:path";
import type { Job } from "./jobs.ts";
import { fromRoot, packageJson } from "./project.ts";
import { filesIn } from "./shell.ts";

/** `unit` is every test that needs no browser and no installed package. */
export type Suite = "unit" | "browser" | "package";

/** Maps `@std` to the stand-ins in tests/offline, so that nothing needs JSR. */
export const OFFLINE_FLAGS = ["--import-map=tests/offline/import_map.json"];
export const TEST_FLAGS = ["-A", "--v8-flags=--expose-gc"];

/** The longest jobs. They start first, so that none of them runs alone at the end. */
const SLOWEST = [
  "tests/package/oldest_test.ts",
  "tests/adapters/kv",
  "tests/browser/messenger_test.ts",
  "tests/adapters/kv/stores_test.ts",
  "tests/package/next_test.ts",
  "tests/package/git_test.ts",
  "tests/package/tools_test.ts",
  "tests/browser",
  "tests/browser/demo_test.ts",
  "tests/browser/support_test.ts",
  "tests/adapters/agent",
  "tests/examples",
  "tests/package/package_test.ts",
  "tests/browser/offline_test.ts",
  "tests/browser/hydration_test.ts",
  "tests/core/testing",
  "tests/simulation",
  "tests/types",
  "tests/scripts",
  "tests/browser/adapters_test.ts",
  "tests/core/system/memory_test.ts",
];

function suiteOf(file: string): Suite {
  if (file.startsWith("tests/browser/")) return "browser";
  return file.startsWith("tests/package/") ? "package" : "unit";
}

/** The test files of some suites, by their paths from the root. */
export function testFiles(...suites: Suite[]): string[] {
  return filesIn(fromRoot("tests"), /_test\.[jt]sx?$/)
    .map((file) => `tests/${file}`)
    .filter((file) => suites.includes(suiteOf(file)));
}

/** Files that get a job of their own. */
const RUN_ALONE = [
  ...SLOWEST,
  // This one makes a DOM.
  "tests/adapters/worker/frameworks_test.ts",
  // Its fixture has the first values of a counter that the whole isolate shares.
  "tests/adapters/kv/format_3_test.ts",
];

/** Some files in these folders make a DOM and some must have none, so each needs its own globals. */
const FRAMEWORK_FOLDER = /^tests\/adapters\/(frameworks|lit|react|solid|svelte|vue)$/;

/** Most tests run in one job for each folder, such as `tests/core/loop`. */
function jobNameOf(file: string): string {
  if (suiteOf(file) === "package" || RUN_ALONE.includes(file)) return file;
  const folders = file.split("/").slice(0, -1);
  const depth = ["core", "adapters"].includes(folders[1]) ? 3 : 2;
  return folders.slice(0, depth).join("/");
}

/** The jobs that run a suite. They leave type checking to {@linkcode typesJob}. */
export function testJobs(suite: Suite, flags = OFFLINE_FLAGS): Job[] {
  return [...Map.groupBy(testFiles(suite), jobNameOf)].map(([name, files]) => {
    const sharesGlobals = files.length > 1 && !FRAMEWORK_FOLDER.test(name);
    const paths = sharesGlobals ? ["scripts/import_tests.ts", "--", ...files] : files;
    return {
      name,
      command: [Deno.execPath(), "test", "--no-check", ...TEST_FLAGS, ...flags, ...paths],
    };
  });
}

/** Type-checks files in one go, since most of the time goes to the library that they all import. */
export function typesJob(paths: string[], flags = OFFLINE_FLAGS): Job {
  return { name: "types", command: [Deno.execPath(), "check", "--quiet", ...flags, ...paths] };
}

/** Packs the package into `folder` once for all its tests, unless `TARBALL` names one already. */
export function packageJobs(folder: string): Job[] {
  const tests = testJobs("package");
  if (Deno.env.get("TARBALL")) return tests;
  const { name, version } = packageJson;
  const env = { TARBALL: join(folder, `${name.slice(1).replace("/", "-")}-${version}.tgz`) };
  // The API check builds the library too, and this build reuses its type check from Deno's cache.
  const pack = {
    name: "pack",
    command: ["npm", "pack", "--pack-destination", folder],
    after: "api",
  };
  return [pack, ...tests.map((job) => ({ ...job, env, after: "pack" }))];
}

/** The same jobs, with the slowest ones first. */
export function slowestFirst(jobs: Job[]): Job[] {
  const slowest = SLOWEST.flatMap((slow) => jobs.filter(({ name }) => name === slow));
  return [...new Set([...slowest, ...jobs])];
}
