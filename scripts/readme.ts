/** The README as the registries show it. Run as a script, it rewrites README.md for JSR. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { LINK_TARGET } from "./docs/links.ts";
import { fromRoot } from "./project.ts";

/** The commit that a release is built from. */
export interface Origin {
  /** The address of the repository on GitHub. */
  repository: string;
  commit: string;
}

/** The commit that the GitHub workflow is running on, or nothing outside the workflow. */
export function workflowOrigin(env = Deno.env.toObject()): Origin | undefined {
  if (!env.GITHUB_REPOSITORY) return;
  const repository = `${env.GITHUB_SERVER_URL}/${env.GITHUB_REPOSITORY}`;
  return { repository, commit: env.GITHUB_SHA };
}

/**
 * Points each relative link and picture at the released commit. The packages hold no manual, and
 * the registries would link to the newest commit, where a page may have moved or changed.
 */
export function pinLinks(markdown: string, { repository, commit }: Origin): string {
  return markdown.replace(LINK_TARGET, (target) => {
    const [path] = target.split("#");
    if (!path || !existsSync(join(fromRoot(), path))) return target;
    const view = /\.(png|jpe?g|gif|svg|webp)$/.test(target) ? "raw" : "blob";
    return `${repository}/${view}/${commit}/${target}`;
  });
}

/** The text of the README to publish. */
export function releaseReadme(origin: Origin | undefined): string {
  const readme = Deno.readTextFileSync(fromRoot("README.md"));
  return origin ? pinLinks(readme, origin) : readme;
}

if (import.meta.main) {
  Deno.writeTextFileSync(fromRoot("README.md"), releaseReadme(workflowOrigin()));
}
