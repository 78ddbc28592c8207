/**
 * Runs a suite on all cores: `test.ts SUITE [--real-std] [ARGUMENT…]`. Any arguments, such as paths
 * or `--filter`, go to a single `deno test` instead.
 */

import { existsSync } from "node:fs";
import { runJobs } from "./jobs.ts";
import { fromRoot } from "./project.ts";
import { tempDir } from "./shell.ts";
import {
  OFFLINE_FLAGS,
  packageJobs,
  slowestFirst,
  type Suite,
  TEST_FLAGS,
  testFiles,
  testJobs,
  typesJob,
} from "./suites.ts";

const suite = Deno.args[0] as Suite;
const flags = Deno.args.includes("--real-std") ? [] : OFFLINE_FLAGS;
const given = Deno.args.slice(1).filter((arg) => arg !== "--real-std");

if (given.length > 0) {
  const hasPaths = given.some((arg) => arg.includes("tests/") || existsSync(arg));
  const args = ["test", ...TEST_FLAGS, ...flags, ...hasPaths ? [] : testFiles(suite), ...given];
  const child = new Deno.Command(Deno.execPath(), { args, cwd: fromRoot() }).spawn();
  Deno.exitCode = (await child.status).code;
} else {
  using temp = tempDir();
  const tests = suite === "package" ? packageJobs(temp.path) : testJobs(suite, flags);
  const { failed } = await runJobs([typesJob(testFiles(suite), flags), ...slowestFirst(tests)]);
  if (failed > 0) Deno.exitCode = 1;
}
