import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import * as esbuild from "esbuild";
import { fromRoot } from "../../../scripts/project.ts";
import { resolveSource } from "../../../scripts/resolve_source.ts";
import { isSvelte4, sveltePlugin } from "../../../scripts/svelte_plugin.ts";
import type { Framework } from "./contract.ts";

/** Leaves the core out of a bundle, so that it shares one graph with the test. */
const sharedCore: esbuild.Plugin = {
  name: "shared-core",
  setup(build) {
    build.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
      const file = resolve(resolveDir, path);
      // esbuild cannot pass on an `export *` of an external file, and a `mod.ts` has no state.
      if (!file.startsWith(fromRoot("core")) || file.endsWith("mod.ts")) return;
      return { path: pathToFileURL(file).href, external: true };
    });
  },
};

/** The flags that Vue and React expect of a bundler, set for their development builds. */
export const define = {
  "process.env.NODE_ENV": '"development"',
  __VUE_OPTIONS_API__: "true",
  __VUE_PROD_DEVTOOLS__: "false",
  __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: "true",
};

/** The folder of the components for the Svelte that is installed. */
export const SVELTE = isSvelte4 ? "svelte4" : "svelte";

/** The file with a framework's `mount`. */
export function clientOf(framework: Framework): URL {
  const path = framework === "svelte" ? `${SVELTE}/client.js` : `${framework}.ts`;
  return new URL(path, import.meta.url);
}

/** Imports a file through a bundler: Deno compiles no Svelte, and picks server builds of packages. */
export async function load<Module>(entry: URL, side: "client" | "server"): Promise<Module> {
  const { outputFiles: [{ contents }] } = await esbuild.build({
    entryPoints: [fileURLToPath(entry)],
    bundle: true,
    write: false,
    format: "esm",
    platform: side === "client" ? "browser" : "node",
    define,
    plugins: [sharedCore, sveltePlugin(side), resolveSource],
  });
  await esbuild.stop();
  const file = await Deno.makeTempFile({ suffix: ".mjs" });
  try {
    await Deno.writeFile(file, contents);
    return await import(pathToFileURL(file).href);
  } finally {
    await Deno.remove(file);
  }
}
