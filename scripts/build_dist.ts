/** The `prepare` build: the ES modules and declarations that package.json exports. */

import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { referenceDisposalTypes } from "./declarations.ts";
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

if (import.meta.main) await buildDist(fromRoot("dist"));
