/**
 * Keeps deno.json, which JSR reads, and package.json, which npm reads, in step. `--write` gives
 * package.json the entry points of deno.json.
 */

import { DIST, entryFields } from "./entry_fields.ts";
import { denoJson, fromRoot, packageJson } from "./project.ts";
import { conclude } from "./shell.ts";

interface Manifest<Target> {
  name: string;
  version: string;
  license: string;
  exports: Record<string, Target>;
}

/** Every way in which the two manifests disagree. */
export function manifestProblems(jsr: Manifest<string>, npm: Manifest<unknown>): string[] {
  const problems = (["name", "version", "license"] as const)
    .filter((field) => jsr[field] !== npm[field])
    .map((field) => `The ${field} is ${jsr[field]} in deno.json, ${npm[field]} in package.json.`);
  for (const [field, expected] of Object.entries(entryFields(jsr.exports, DIST))) {
    // Compared as text, since the order of conditions matters.
    if (JSON.stringify(Reflect.get(npm, field)) === JSON.stringify(expected)) continue;
    problems.push(`"${field}" in package.json does not match deno.json. Run the "exports" task.`);
  }
  return problems;
}

if (import.meta.main) {
  let manifest = packageJson as Manifest<unknown>;
  if (Deno.args.includes("--write")) {
    manifest = { ...manifest, ...entryFields(denoJson.exports, DIST) };
    Deno.writeTextFileSync(fromRoot("package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  }
  conclude(manifestProblems(denoJson, manifest), "The manifests agree.");
}
