/** Earlier releases from the repository's history, for tests that run them beside this code. */

import { pathToFileURL } from "node:url";
import * as esbuild from "esbuild";
import { fromRoot } from "../../scripts/project.ts";

const call = (program: string, ...args: string[]) =>
  new Deno.Command(program, { args, cwd: fromRoot() }).output().then(
    ({ success }) => success,
    () => false,
  );

/** Whether this clone has that commit. In CI, one without it is a failure. */
export async function hasRelease(commit: string): Promise<boolean> {
  if (await call("git", "cat-file", "-e", commit)) return true;
  if (!Deno.env.get("CI")) return false;
  throw new Error(`This clone lacks the release, commit ${commit}. Run: git fetch --unshallow`);
}

/** All that those entry points export at that commit. */
export async function loadRelease<Library>(commit: string, entries: string[]): Promise<Library> {
  const folder = await Deno.makeTempDir();
  try {
    await call("git", "archive", `--output=${folder}/tar`, commit, "mod.ts", "core", "adapters");
    await call("tar", "-xf", `${folder}/tar`, "-C", folder);
    const contents = entries.map((entry) => `export * from "./${entry}";`).join("");
    const outfile = `${folder}/release.js`;
    await esbuild.build({
      stdin: { contents, resolveDir: folder },
      nodePaths: [fromRoot("node_modules")],
      bundle: true,
      format: "esm",
      outfile,
    });
    return await import(pathToFileURL(outfile).href);
  } finally {
    await esbuild.stop();
    await Deno.remove(folder, { recursive: true });
  }
}
