// Makes one file of a test's program and the library's source, for Node or Bun to run.
import { fileURLToPath } from "node:url";
import * as esbuild from "esbuild";

const fromRoot = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

export async function bundle(entry: string) {
  const path = await Deno.makeTempFile({ suffix: ".mjs" });
  await esbuild.build({
    entryPoints: [entry],
    alias: {
      "@setpoint/core": fromRoot("mod.ts"),
      "@setpoint/core/kv": fromRoot("adapters/kv/mod.ts"),
      "@setpoint/core/postgres": fromRoot("adapters/postgres/mod.ts"),
      "@std/assert": fromRoot("tests/offline/assert.ts"),
    },
    // `pg` is CommonJS, and requires Node's own modules.
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    outfile: path,
  }).finally(esbuild.stop);
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path) };
}
