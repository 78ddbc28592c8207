import type { Plugin } from "esbuild";
import { compile } from "svelte/compiler";

/** Has esbuild compile `.svelte` files, with their styles in the script. */
export function sveltePlugin(generate: "client" | "server" = "client"): Plugin {
  return {
    name: "svelte",
    setup(build) {
      build.onLoad({ filter: /\.svelte$/ }, async ({ path }) => {
        const options = { filename: path, generate, css: "injected" } as const;
        const { js, warnings } = compile(await Deno.readTextFile(path), options);
        return { contents: js.code, warnings: warnings.map(({ message }) => ({ text: message })) };
      });
    },
  };
}
