import { gzipSync } from "node:zlib";
import * as esbuild from "esbuild";
import { fromRoot, packageJson } from "./project.ts";
import { resolveSource } from "./resolve_source.ts";

/** What a page loads up front. Code behind a dynamic import is not part of it. */
export interface Bundle {
  /** Its size, minified and gzipped. */
  bytes: number;
  /** The files that left code in it, by path from the root. */
  files: string[];
}

/** Bundles a program as a user's build would, leaving the frameworks out. */
export async function bundle(contents: string): Promise<Bundle> {
  const { metafile: { outputs }, outputFiles } = await esbuild.build({
    stdin: { contents, resolveDir: fromRoot() },
    absWorkingDir: fromRoot(),
    outdir: "bundles",
    write: false,
    bundle: true,
    splitting: true,
    minify: true,
    metafile: true,
    format: "esm",
    target: "es2022",
    external: Object.keys(packageJson.peerDependencies),
    plugins: [resolveSource],
    logLevel: "silent",
  });
  const loaded = new Set(["bundles/stdin.js"]);
  for (const chunk of loaded) {
    for (const { path, kind, external } of outputs[chunk].imports) {
      if (kind === "import-statement" && !external) loaded.add(path);
    }
  }
  const textOf = (chunk: string) => outputFiles.find(({ path }) => path === fromRoot(chunk))!.text;
  return {
    bytes: gzipSync([...loaded].map(textOf).join(""), { level: 9 }).length,
    files: [...loaded].flatMap((chunk) => Object.entries(outputs[chunk].inputs))
      .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
      .map(([path]) => path),
  };
}
