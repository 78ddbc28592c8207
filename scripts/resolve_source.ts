import type { Plugin } from "esbuild";
import { denoJson, entryPoints, fromRoot } from "./project.ts";

/** Makes esbuild resolve the package's own name to the source, as Deno does, not to a build. */
export const resolveSource: Plugin = {
  name: "resolve-source",
  setup(build) {
    build.onResolve({ filter: new RegExp(`^${denoJson.name}(/|$)`) }, ({ path }) => {
      const entry = entryPoints.find(({ specifier }) => specifier === path);
      return entry
        ? { path: fromRoot(entry.source), sideEffects: false }
        : { errors: [{ text: `deno.json exports nothing for "${path}".` }] };
    });
  },
};
