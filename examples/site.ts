/** An example's React page, bundled in memory. */
import { basename, extname } from "node:path";
import * as esbuild from "esbuild";
import { fromRoot } from "../scripts/project.ts";
import { resolveSource } from "../scripts/resolve_source.ts";

const TYPES: Record<string, string> = { "": "html", ".js": "javascript", ".css": "css" };

/** Gives the function that answers a request for one of the page's files. */
export async function buildSite(example: string): Promise<(request: Request) => Response> {
  const { outputFiles } = await esbuild.build({
    absWorkingDir: fromRoot(`examples/${example}`),
    entryPoints: ["main.tsx", "../offline_worker.js", "styles.css"],
    outdir: "bundles",
    write: false,
    bundle: true,
    format: "esm",
    target: "es2022",
    // A development build, so that React warns of any misuse.
    define: { "process.env.NODE_ENV": '"development"' },
    plugins: [resolveSource],
  }).finally(esbuild.stop);
  const files = new Map(outputFiles.map(({ path, text }) => [`/${basename(path)}`, text]));
  files.set("/", await Deno.readTextFile(new URL(`${example}/index.html`, import.meta.url)));

  return (request) => {
    const { pathname } = new URL(request.url);
    if (!files.has(pathname)) return new Response("Not found", { status: 404 });
    const type = `text/${TYPES[extname(pathname)]}; charset=utf-8`;
    return new Response(files.get(pathname), { headers: { "content-type": type } });
  };
}
