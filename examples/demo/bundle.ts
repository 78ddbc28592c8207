import { basename } from "node:path";
import * as esbuild from "esbuild";
import { compileScript, parse } from "vue/compiler-sfc";
import { fromRoot } from "../../scripts/project.ts";
import { resolveSource } from "../../scripts/resolve_source.ts";
import { sveltePlugin } from "../../scripts/svelte_plugin.ts";

const vuePlugin: esbuild.Plugin = {
  name: "vue",
  setup(build) {
    build.onLoad({ filter: /\.vue$/ }, async ({ path }) => {
      const { descriptor, errors } = parse(await Deno.readTextFile(path), { filename: path });
      if (errors.length > 0) return { errors: errors.map(({ message }) => ({ text: message })) };
      const { content } = compileScript(descriptor, { id: path, inlineTemplate: true });
      return { contents: content, loader: "ts" };
    });
  },
};

/** The page's script, the worker's and the styles, by URL path. Nothing goes to disk. */
export async function bundle(): Promise<Map<string, string>> {
  const folder = fromRoot("examples/demo");
  try {
    const { outputFiles } = await esbuild.build({
      absWorkingDir: folder,
      entryPoints: ["main.ts", "worker.ts", "styles.css"],
      outdir: "bundles",
      write: false,
      bundle: true,
      format: "esm",
      target: "es2022",
      // Development builds, so that React and Vue warn of any misuse.
      define: {
        "process.env.NODE_ENV": '"development"',
        __VUE_OPTIONS_API__: "false",
        __VUE_PROD_DEVTOOLS__: "false",
        __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: "false",
      },
      plugins: [vuePlugin, sveltePlugin(), resolveSource],
    });
    return new Map(outputFiles.map(({ path, text }) => [`/${basename(path)}`, text]));
  } finally {
    await esbuild.stop();
  }
}
