/** Runs every check, or those named, and goes on after a failure so that one run shows them all. */

import { stripVTControlCharacters } from "node:util";
import { entryPoints, fromRoot } from "./project.ts";
import { filesIn } from "./shell.ts";

/** Tests and checks, counted together. */
export interface Tally {
  passed: number;
  failed: number;
}

/** A test run counts as its tests, and any other check as one. */
export function tallyOf(success: boolean, output: string): Tally {
  const summaries = stripVTControlCharacters(output)
    .matchAll(/^(?:ok|FAILED) \| (\d+) passed.*? \| (\d+) failed/gm);
  const last = [...summaries].at(-1);
  const [passed, failed] = last ? [Number(last[1]), Number(last[2])] : [Number(success), 0];
  return { passed, failed: success ? failed : Math.max(failed, 1) };
}

function checks(): Record<string, string[]> {
  const deno = Deno.execPath();
  const script = (name: string) => [deno, "run", "-A", `scripts/check_${name}.ts`];
  // build_npm.ts imports from JSR, which no check may need.
  const scripts = filesIn(fromRoot("scripts"), /(?<!build_npm)\.ts$/).map((f) => `scripts/${f}`);
  // The Next.js example has packages of its own, and its build in the package tests checks its types.
  const examples = [...Deno.readDirSync(fromRoot("examples"))]
    .filter(({ isDirectory, name }) => isDirectory && name !== "next")
    .map(({ name }) => `examples/${name}`);
  const code = ["mod.ts", "core", "adapters", ...examples, "bench", ...scripts];
  return {
    format: [deno, "fmt", "--check"],
    lint: [deno, "lint"],
    types: [deno, "check", "--quiet", ...code],
    exports: script("exports"),
    imports: script("imports"),
    errors: script("errors"),
    jsdoc: [deno, "doc", "--lint", ...entryPoints.map(({ source }) => source)],
    publish: [deno, "publish", "--dry-run", "--allow-dirty", "--quiet"],
    api: script("api"),
    size: script("size"),
    docs: script("docs"),
    start: ["npm", "start"],
    test: ["npm", "test"],
    browser: ["npm", "run", "test:browser"],
    package: ["npm", "run", "test:package"],
  };
}

/** Runs a command, showing its output as it comes. */
async function tally([command, ...args]: string[]): Promise<Tally> {
  const options = { args, cwd: fromRoot(), stdin: "null", stdout: "piped" } as const;
  const child = new Deno.Command(command, options).spawn();
  const [shown, kept] = child.stdout.tee();
  const [{ success }, output] = await Promise.all([
    child.status,
    new Response(kept).text(),
    shown.pipeTo(Deno.stdout.writable, { preventClose: true }),
  ]);
  return tallyOf(success, output);
}

if (import.meta.main) {
  const known = checks();
  const names = Deno.args.length ? Deno.args : Object.keys(known);
  const unknown = names.find((name) => !Object.hasOwn(known, name));
  if (unknown) throw new Error(`No check is named "${unknown}". Try: ${Object.keys(known)}.`);

  const total: Tally = { passed: 0, failed: 0 };
  const rows: string[] = [];
  for (const name of names) {
    console.log(`\n== ${name}`);
    const start = performance.now();
    const { passed, failed } = await tally(known[name]);
    total.passed += passed;
    total.failed += failed;
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    rows.push(`${(failed ? "FAILED" : "ok").padEnd(8)}${name.padEnd(8)}${seconds.padStart(7)} s`);
  }
  console.log(`\n${rows.join("\n")}\n\n${total.passed} passed, ${total.failed} failed`);
  if (total.failed) Deno.exitCode = 1;
}
