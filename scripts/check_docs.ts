/**
 * Checks the manual's links, and type-checks and runs its code blocks. Takes pages and folders as
 * arguments, or does all. With `--links`, it checks the links alone.
 */

import { blockProblems, blocksOf } from "./docs/blocks.ts";
import { linkProblems } from "./docs/links.ts";
import { readPages } from "./docs/pages.ts";
import { conclude } from "./shell.ts";

const paths = Deno.args.filter((arg) => arg !== "--links");
const pages = paths.length ? readPages(paths) : readPages();
const brokenLinks = linkProblems(pages);

if (Deno.args.includes("--links")) {
  conclude(brokenLinks, `Checked the links of ${pages.size} pages.`);
} else {
  const blocks = [...pages.values()].flatMap(blocksOf);
  const ran = blocks.filter(({ runs }) => runs).length;
  conclude(
    [...brokenLinks, ...await blockProblems(pages)],
    `Checked the links of ${pages.size} pages, type-checked ${blocks.length} blocks, and ran ${ran}.`,
  );
}
