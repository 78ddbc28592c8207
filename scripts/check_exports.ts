/** Keeps deno.json, which JSR reads, and package.json, which npm reads, in step. */

import { denoJson, packageJson } from "./project.ts";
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
  for (const [subpath, source] of Object.entries(jsr.exports)) {
    const built = source.replace(/^\.\/(.*)\.ts$/, "./dist/$1");
    // Compared as text, since the order of conditions matters.
    const expected = JSON.stringify({ types: `${built}.d.ts`, default: `${built}.js` });
    if (JSON.stringify(npm.exports[subpath]) !== expected) {
      problems.push(`package.json must export "${subpath}" as ${expected}.`);
    }
  }
  for (const subpath of Object.keys(npm.exports)) {
    if (!(subpath in jsr.exports)) problems.push(`Only package.json exports "${subpath}".`);
  }
  return problems;
}

if (import.meta.main) conclude(manifestProblems(denoJson, packageJson), "The manifests agree.");
