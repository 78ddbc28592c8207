/** Processes, folders and exit codes, as the scripts and the package tests need them. */

import { readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "./project.ts";

/** How to run a command. It starts in the root of the repository unless `cwd` says otherwise. */
export interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
  /** Milliseconds until it is ended. */
  timeout?: number;
}

/** Runs a command and gives its stdout. If it fails, the error holds all that it printed. */
export async function run(command: string, args: string[], options: RunOptions = {}) {
  const { cwd = fromRoot(), env, timeout = 600_000 } = options;
  const signal = AbortSignal.timeout(timeout);
  const result = await new Deno.Command(command, {
    args,
    cwd,
    env: { NO_COLOR: "1", ...env },
    stdin: "null",
    signal,
  }).output();
  const [stdout, stderr] = [result.stdout, result.stderr].map((b) => new TextDecoder().decode(b));
  if (result.success && !signal.aborted) return stdout;
  const outcome = signal.aborted ? `did not exit in ${timeout} ms` : `exited with ${result.code}`;
  throw new Error(`${command} ${args[0]} ${outcome}:\n${stdout}${stderr}`);
}

/** Runs the Deno that is running this script, whatever is on PATH. */
export function deno(args: string[], options?: RunOptions): Promise<string> {
  return run(Deno.execPath(), args, options);
}

/** A folder outside the repository, removed at the end of its `using` block. */
export function tempDir(): Disposable & { path: string } {
  const path = realpathSync(Deno.makeTempDirSync({ prefix: "setpoint-" }));
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** The files at any depth of a folder whose paths match: relative to it, with `/`, sorted. */
export function filesIn(folder: string, pattern: RegExp): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .map((path) => path.replaceAll("\\", "/"))
    .filter((path) => pattern.test(path) && Deno.statSync(join(folder, path)).isFile)
    .sort();
}

/** The text of every source file of the library, by its path from the root. */
export function readSource(): Map<string, string> {
  const paths = ["core", "adapters"].flatMap((top) =>
    filesIn(fromRoot(top), /\.ts$/).map((path) => `${top}/${path}`)
  );
  return new Map(["mod.ts", ...paths].map((path) => [path, Deno.readTextFileSync(fromRoot(path))]));
}

/** Ends a check: prints its problems and fails the process, or says that all is well. */
export function conclude(problems: string[], success: string): void {
  for (const problem of problems) console.error(`error: ${problem}`);
  if (problems.length) Deno.exitCode = 1;
  else console.log(success);
}
