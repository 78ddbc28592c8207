/** Where the project is, and what its two manifests say. Every script reads them through here. */

import { fileURLToPath } from "node:url";
import denoJson from "../deno.json" with { type: "json" };
import packageJson from "../package.json" with { type: "json" };

export { denoJson, packageJson };

/** The absolute path of a file given relative to the root of the repository. */
export function fromRoot(path = "."): string {
  return fileURLToPath(new URL(path, new URL("../", import.meta.url)));
}

/** One public entry point. */
export interface EntryPoint {
  /** Its key in the export maps, such as `./react`. */
  subpath: string;
  /** What users import, such as `@setpoint/core/react`. */
  specifier: string;
  /** Its source file, such as `./adapters/react/mod.ts`. */
  source: string;
}

/** The public entry points. deno.json is the one place that lists them. */
export const entryPoints: EntryPoint[] = Object.entries(denoJson.exports).map((
  [subpath, source],
) => ({ subpath, specifier: denoJson.name + subpath.slice(1), source }));
