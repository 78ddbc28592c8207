/** The `prepare` build: the ES modules, CommonJS and declarations that package.json exports. */

import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as esbuild from "esbuild";
import { referenceDisposalTypes } from "./declarations.ts";
import { DIST } from "./entry_fields.ts";
import { fromRoot } from "./project.ts";
import { deno, filesIn, run, tempDir } from "./shell.ts";

/** Replaces `outDir` with the code from `deno pack`, whose own manifest lists no dependencies. */
export async function buildDist(outDir: string): Promise<void> {
  using temp = tempDir();
  await deno(["pack", "--no-source-maps", "--allow-dirty", "-o", join(temp.path, "pack.tgz")]);
  await run("tar", ["-xzf", "pack.tgz"], { cwd: temp.path });
  const unpacked = join(temp.path, "package");
  rmSync(outDir, { recursive: true, force: true });
  for (const file of filesIn(unpacked, /\.(js|d\.ts)$/)) {
    cpSync(join(unpacked, file), join(outDir, file));
  }
  referenceDisposalTypes(outDir);
}

/** Converts the ES modules file by file, so that all entry points share one copy of each. */
async function buildCommonJs(esmDir: string, outDir: string): Promise<void> {
  const [modules, declarations] = [/\.js$/, /\.d\.ts$/].map((kind) => filesIn(esmDir, kind));
  await esbuild.build({
    entryPoints: modules.map((file) => join(esmDir, file)),
    outdir: outDir,
    format: "cjs",
    platform: "node",
    // Jest refuses `import()` unless Node is given a flag.
    supported: { "dynamic-import": false },
  });
  await esbuild.stop();
  for (const file of declarations) cpSync(join(esmDir, file), join(outDir, file));
  const manifest = { type: "commonjs", sideEffects: false };
  Deno.writeTextFileSync(join(outDir, "package.json"), JSON.stringify(manifest));
}

if (import.meta.main) {
  await buildDist(fromRoot(DIST.esm));
  await buildCommonJs(fromRoot(DIST.esm), fromRoot(DIST.cjs));
}
