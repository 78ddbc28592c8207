// The code of an earlier release, out of the repository's history.
import { fileURLToPath, pathToFileURL } from "node:url";
import * as esbuild from "esbuild";
import type * as core from "@setpoint/core";
import type { durableSystems, postgresStore } from "@setpoint/core/postgres";

export type Library = typeof core & {
  durableSystems: typeof durableSystems;
  postgresStore: typeof postgresStore;
};

const root = fileURLToPath(new URL("../../..", import.meta.url));

async function call(program: string, ...args: string[]): Promise<void> {
  const { success, stderr } = await new Deno.Command(program, { args, cwd: root }).output();
  if (!success) {
    throw new Error(`${program} ${args[0]} failed: ${new TextDecoder().decode(stderr)}`);
  }
}

/** Throws if the commit is not there, as in a shallow clone: `git fetch --unshallow` brings it. */
export async function loadRelease(commit: string, ...adapters: string[]): Promise<Library> {
  const folder = await Deno.makeTempDir();
  const paths = adapters.map((name) => `adapters/${name}`);
  try {
    await call("git", "archive", `--output=${folder}/tar`, commit, "mod.ts", "core", ...paths);
    await call("tar", "-xf", `${folder}/tar`, "-C", folder);
    const contents = [".", ...paths].map((path) => `export * from "./${path}/mod.ts";`).join("");
    const outfile = `${folder}/release.js`;
    await esbuild.build({
      stdin: { contents, resolveDir: folder },
      nodePaths: [`${root}/node_modules`],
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
