/** Checks that each link in the manual leads to a file, and to a heading if it names one. */

import { existsSync } from "node:fs";
import { posix } from "node:path";
import { fromRoot } from "../project.ts";
import { FENCE, type Pages } from "./pages.ts";

/** The target of an inline link or picture, or of a link definition. */
export const LINK_TARGET = /(?<=\]\(|^\[[^\]\n]+\]: +)[^)\s]+/gm;

/** Whether a link's target is an address of its own, such as `https:…`. */
function isAbsolute(target: string): boolean {
  return /^[a-z]+:/i.test(target);
}

/** A text with its code blocks blanked, so that everything else keeps its line. */
function withoutBlocks(markdown: string): string {
  return markdown.replaceAll("\r\n", "\n").replace(FENCE, (block) => block.replace(/.+/g, ""));
}

/** The anchors that GitHub gives to a page's headings. A repeated heading gets a number. */
export function anchorsOf(markdown: string): Set<string> {
  const anchors = new Set<string>();
  for (const [, heading] of withoutBlocks(markdown).matchAll(/^#+ +(.+)$/gm)) {
    const slug = heading.trim().toLowerCase()
      .replace(/\]\([^)]*\)/g, "")
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function problemWith(target: string, page: string, pages: Pages): string | undefined {
  const [path, anchor] = target.split("#");
  const file = path ? posix.join(posix.dirname(page), path) : page;
  if (!pages.has(file) && !existsSync(fromRoot(file))) return `there is no ${file}`;
  if (!anchor || !file.endsWith(".md")) return;
  const markdown = pages.get(file) ?? Deno.readTextFileSync(fromRoot(file));
  if (!anchorsOf(markdown).has(anchor)) return `${file} has no such heading`;
}

/** The broken links of some pages. Links to other sites are not followed. */
export function linkProblems(pages: Pages): string[] {
  const problems: string[] = [];
  for (const [page, markdown] of pages) {
    const prose = withoutBlocks(markdown).replace(/`[^`\n]*`/g, "code");
    for (const { 0: target, index } of prose.matchAll(LINK_TARGET)) {
      if (isAbsolute(target)) continue;
      const problem = problemWith(target, page, pages);
      const line = prose.slice(0, index).split("\n").length;
      if (problem) problems.push(`${page}:${line}: The link to ${target} is broken: ${problem}.`);
    }
  }
  return problems;
}
