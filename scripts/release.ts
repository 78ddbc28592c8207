/** What dnt is told, and what is put right after it. */

import { join } from "node:path";
import { referenceDisposalTypes } from "./declarations.ts";
import { entryPoints, fromRoot, packageJson } from "./project.ts";

/**
 * dnt lists every package that the source imports under `dependencies`, which would install all
 * the frameworks for everyone. The root manifest knows which are optional peers.
 */
export function releaseManifest(generated: Record<string, unknown>): Record<string, unknown> {
  const { devDependencies: _dev, scripts: _scripts, ...kept } = generated;
  const { dependencies, peerDependencies, peerDependenciesMeta } = packageJson;
  return { ...kept, dependencies, peerDependencies, peerDependenciesMeta };
}

/** The options for dnt's `build`. */
export function releaseOptions(outDir: string) {
  const { name, version, description, keywords, license, sideEffects, engines } = packageJson;
  return {
    entryPoints: entryPoints.map(({ subpath, source }) => ({ name: subpath, path: source })),
    outDir,
    shims: {},
    test: false,
    typeCheck: "both" as const,
    scriptModule: "cjs" as const,
    compilerOptions: {
      lib: ["ESNext" as const, "DOM" as const, "DOM.Iterable" as const],
      target: "ES2022" as const,
    },
    package: {
      ...{ name, version, description, keywords, license, sideEffects, engines },
      // For dnt's type check: React ships no types of its own.
      devDependencies: { "@types/react": packageJson.devDependencies["@types/react"] },
    },
    postBuild(): void {
      const path = join(outDir, "package.json");
      const manifest = releaseManifest(JSON.parse(Deno.readTextFileSync(path)));
      Deno.writeTextFileSync(path, `${JSON.stringify(manifest, null, 2)}\n`);
      referenceDisposalTypes(outDir);
      for (const file of ["README.md", "LICENSE"]) {
        Deno.copyFileSync(fromRoot(file), join(outDir, file));
      }
    },
  };
}
