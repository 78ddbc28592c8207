/** The Markdown pages of the project. */

import { fromRoot } from "../project.ts";
import { filesIn } from "../shell.ts";

/** The text of each page, by its path from the root. */
export type Pages = Map<string, string>;

/** Reads pages and folders of pages. By default that is the README and the whole manual. */
export function readPages(paths = ["README.md", "docs"]): Pages {
  const files = paths.flatMap((path) => {
    if (Deno.statSync(fromRoot(path)).isFile) return [path];
    return filesIn(fromRoot(path), /\.md$/).map((page) => `${path.replace(/\/$/, "")}/${page}`);
  });
  return new Map(files.map((file) => [file, Deno.readTextFileSync(fromRoot(file))]));
}

/** All pages as one text, for a test that looks for a passage wherever it stands. */
export function readManual(): string {
  return [...readPages().values()].join("\n");
}

/** A fenced code block: its indent, its backticks, its language and flags, and its body. */
export const FENCE = /^( *)(`{3,})(.*)\n([^]*?)^ *\2`* *$/gm;
