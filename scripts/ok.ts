/** Runs every check, or those named. */

import { type Job, runJobs } from "./jobs.ts";
import { entryPoints, fromRoot } from "./project.ts";
import { filesIn, tempDir } from "./shell.ts";
import { packageJobs, slowestFirst, testFiles, testJobs, typesJob } from "./suites.ts";

/** All of the repository's TypeScript that Deno can check. */
function pathsToTypeCheck(): string[] {
  // build_npm.ts imports from JSR, which no check may need.
  const scripts = filesIn(fromRoot("scripts"), /(?<!build_npm)\.ts$/).map((f) => `scripts/${f}`);
  // The Next.js example has packages of its own, and its build in the package tests checks it.
  const examples = [...Deno.readDirSync(fromRoot("examples"))]
    .filter(({ isDirectory, name }) => isDirectory && name !== "next")
    .map(({ name }) => `examples/${name}`);
  const tests = testFiles("unit", "browser", "package");
  return ["mod.ts", "core", "adapters", "bench", ...examples, ...scripts, ...tests];
}

/** The jobs of each check. `folder` is for the files that they make. */
function checks(folder: string): Record<string, Job[]> {
  const deno = (name: string, ...args: string[]) => [{ name, command: [Deno.execPath(), ...args] }];
  const script = (name: string) => deno(name, "run", "-A", `scripts/check_${name}.ts`);
  return {
    api: script("api"),
    format: deno("format", "fmt", "--check"),
    lint: deno("lint", "lint"),
    exports: script("exports"),
    imports: script("imports"),
    errors: script("errors"),
    jsdoc: deno("jsdoc", "doc", "--lint", ...entryPoints.map(({ source }) => source)),
    // This still finds slow types. The build in the API check type-checks the same modules.
    publish: deno("publish", "publish", "--dry-run", "--allow-dirty", "--no-check", "--quiet"),
    size: script("size"),
    start: [{ name: "start", command: ["npm", "start"] }],
    types: [typesJob(pathsToTypeCheck())],
    docs: script("docs"),
    package: packageJobs(folder),
    browser: testJobs("browser"),
    test: testJobs("unit"),
  };
}

using temp = tempDir();
const known = checks(temp.path);
const names = new Set(Deno.args.length ? Deno.args : Object.keys(known));
const unknown = [...names].find((name) => !Object.hasOwn(known, name));
if (unknown) throw new Error(`No check is named "${unknown}". Try: ${Object.keys(known)}.`);

const jobs = [...names].flatMap((name) => known[name]);
// The checks come before the tests, since they are quick and the package tests wait for two of them.
const isTest = (job: Job) => job.name.startsWith("tests");
const tests = slowestFirst(jobs.filter(isTest));
const { failed } = await runJobs([...jobs.filter((job) => !isTest(job)), ...tests]);
if (failed > 0) Deno.exitCode = 1;
