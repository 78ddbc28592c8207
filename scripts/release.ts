/** What dnt is told, and what is put right after it. */

import { cpSync } from "node:fs";
import { join } from "node:path";
import { entryFields } from "./entry_fields.ts";
import { denoJson, entryPoints, fromRoot, packageJson } from "./project.ts";
import { type Origin, releaseReadme } from "./readme.ts";
import { filesIn } from "./shell.ts";

/** Where dnt writes each format. */
const LAYOUT = { esm: "./esm", cjs: "./script" };

/**
 * dnt lists every package that the source imports under `dependencies`, which would install all
 * the frameworks for everyone. The root manifest knows which are optional peers. Its `exports`
 * would give a program that mixes `import` and `require` two copies.
 */
export function releaseManifest(generated: Record<string, unknown>): Record<string, unknown> {
  const { devDependencies: _dev, scripts: _scripts, ...kept } = generated;
  const { dependencies, peerDependencies, peerDependenciesMeta } = packageJson;
  const entries = entryFields(denoJson.exports, LAYOUT);
  return { ...kept, ...entries, dependencies, peerDependencies, peerDependenciesMeta };
}

/** The options for dnt's `build`. */
export function releaseOptions(outDir: string, origin?: Origin) {
  const { name, version, description, keywords, license, sideEffects, engines } = packageJson;
  return {
    entryPoints: entryPoints.map(({ subpath, source }) => ({ name: subpath, path: source })),
    outDir,
    shims: {},
    test: false,
    // `copyDeclarations` supplies them.
    declaration: false as const,
    // "both" checks the CommonJS under Node10 resolution, which cannot find `alien-signals/system`.
    typeCheck: "single" as const,
    // They would add their global types, such as `Object.hasOwn`, to every user's program.
    // `importMeta` is not listed: dnt refuses to build CommonJS with that one turned off. It adds
    // nothing while the source has no `import.meta`.
    polyfills: {
      arrayFindLast: false,
      arrayFromAsync: false,
      errorCause: false,
      objectHasOwn: false,
      promiseWithResolvers: false,
      stringReplaceAll: false,
    },
    scriptModule: "cjs" as const,
    compilerOptions: {
      lib: ["ESNext" as const, "DOM" as const, "DOM.Iterable" as const],
      target: "ES2022" as const,
    },
    package: {
      ...{ name, version, description, keywords, license, sideEffects, engines },
      // npm compares this with the provenance of the release.
      ...origin && { repository: { type: "git", url: `git+${origin.repository}.git` } },
      // For dnt's type check: React ships no types of its own.
      devDependencies: { "@types/react": packageJson.devDependencies["@types/react"] },
    },
    postBuild(): void {
      editJson(join(outDir, "package.json"), releaseManifest);
      // Bundlers look for `sideEffects` in the manifest that is nearest to a file.
      for (const folder of Object.values(LAYOUT)) {
        editJson(join(outDir, folder, "package.json"), (old) => ({ ...old, sideEffects }));
      }
      Deno.writeTextFileSync(join(outDir, "README.md"), releaseReadme(origin));
      Deno.copyFileSync(fromRoot("LICENSE"), join(outDir, "LICENSE"));
    },
  };
}

/**
 * Gives both formats the declarations of the `deno pack` build in `dist`, which hold only the
 * public types. dnt's own would also hold every internal class, for users' compilers to load and
 * check.
 */
export function copyDeclarations(dist: string, outDir: string): void {
  for (const file of filesIn(dist, /\.d\.ts$/)) {
    for (const folder of Object.values(LAYOUT)) {
      cpSync(join(dist, file), join(outDir, folder, file));
    }
  }
}

function editJson(path: string, edit: (old: Record<string, unknown>) => object): void {
  const edited = edit(JSON.parse(Deno.readTextFileSync(path)));
  Deno.writeTextFileSync(path, `${JSON.stringify(edited, null, 2)}\n`);
}
