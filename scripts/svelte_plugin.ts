import type { Plugin } from "esbuild";
import { compile, type CompileOptions, VERSION } from "svelte/compiler";

/** Whether the Svelte that is installed is the oldest that we support, which has no runes. */
export const isSvelte4: boolean = VERSION.startsWith("4.");

/** Has esbuild compile `.svelte` files, with their styles in the script. */
export function sveltePlugin(side: "client" | "server" = "client"): Plugin {
  const target = isSvelte4
    ? { generate: side === "client" ? "dom" : "ssr", hydratable: true }
    : { generate: side };
  return {
    name: "svelte",
    setup(build) {
      build.onLoad({ filter: /\.svelte$/ }, async ({ path }) => {
        const options = { filename: path, css: "injected", ...target } as CompileOptions;
        const { js, warnings } = compile(await Deno.readTextFile(path), options);
        return { contents: js.code, warnings: warnings.map(({ message }) => ({ text: message })) };
      });
    },
  };
}
