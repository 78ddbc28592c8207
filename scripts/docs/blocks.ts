/** Type-checks the manual's code blocks and runs them. */

import { symlinkSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { fromRoot } from "../project.ts";
import { deno, tempDir } from "../shell.ts";
import { missingOutput } from "./output.ts";
import { FENCE, type Pages } from "./pages.ts";

/** One TypeScript block of a page. */
export interface Block {
  /** The line of its opening fence, from 1. */
  line: number;
  language: "ts" | "tsx";
  runs: boolean;
  code: string;
}

/** The `ts` and `tsx` blocks of a Markdown text. */
export function blocksOf(markdown: string): Block[] {
  const text = markdown.replaceAll("\r\n", "\n");
  return [...text.matchAll(FENCE)].flatMap(({ index, 1: indent, 3: info, 4: body }): Block[] => {
    const [name, ...flags] = info.trim().split(/\s+/);
    const language = name === "typescript" ? "ts" : name;
    if (language !== "ts" && language !== "tsx") return [];
    return [{
      line: text.slice(0, index).split("\n").length,
      language,
      runs: language === "ts" && !flags.includes("no-run"),
      code: body.replace(new RegExp(`^${indent}`, "gm"), ""),
    }];
  });
}

/** A block as a module, padded so that an error's line number is its line in the page. */
function moduleOf({ code, language, line }: Block): string {
  const framework = /"(solid-js|[^"]+\/solid")/.test(code) ? "solid-js" : "react";
  const pragma = `/** @jsxRuntime automatic */ /** @jsxImportSource ${framework} */`;
  return `${language === "tsx" ? pragma : ""}${"\n".repeat(line)}${code}export {};`;
}

const CONFIG = [
  "--quiet",
  `--config=${fromRoot("deno.json")}`,
  `--import-map=${fromRoot("tests/offline/import_map.json")}`,
];
const PERMISSIONS = ["-RWES", "--allow-run", "--allow-net=127.0.0.1,localhost,0.0.0.0"];

/** What goes wrong with the blocks of some pages. */
export async function blockProblems(pages: Pages, timeout = 30_000) {
  using temp = tempDir();
  symlinkSync(fromRoot("node_modules"), join(temp.path, "node_modules"), "junction");
  Deno.copyFileSync(fromRoot("package.json"), join(temp.path, "package.json"));
  const programs = [...pages].flatMap(([page, markdown]) =>
    blocksOf(markdown).map((block) => ({ ...block, page }))
  ).map((block, id) => {
    const file = join(temp.path, `${id}-${basename(block.page)}.${block.language}`);
    Deno.writeTextFileSync(file, moduleOf(block));
    return { ...block, id, file };
  });
  if (!programs.length) return [];

  const problems: string[] = [];
  const noteAs = (title: string) => ({ message }: Error) => {
    for (const { file, page } of programs) {
      message = message.replaceAll(`file://${file}`, page).replaceAll(file, page);
    }
    problems.push(`${title}: ${message}`);
  };
  // One check for all: most of its time goes to the library, which is the same for every block.
  await deno(["check", ...CONFIG, ...programs.map(({ file }) => file)]).catch(noteAs("Types"));

  const queue = programs.filter(({ runs }) => runs).values();
  await Promise.all(Array.from({ length: availableParallelism() }, async () => {
    for (const { code, file, id, line, page } of queue) {
      const command = code.includes("Deno.test(") ? "test" : "run";
      // An origin of its own gives each block an empty localStorage and KV, kept under DENO_DIR.
      const origin = `--location=http://block-${id}.invalid`;
      const args = [command, "--no-check", ...CONFIG, ...PERMISSIONS, origin, file];
      const printed = await deno(args, {
        cwd: temp.path,
        env: { DENO_DIR: join(temp.path, "cache") },
        timeout,
      }).catch(noteAs(`${page}:${line}`));
      if (printed === undefined) continue;
      const missing = missingOutput(code, printed);
      if (missing) {
        const claim = `The comment says that this prints: ${missing.expected}`;
        problems.push(`${page}:${line + missing.line}: ${claim}\nThe block printed:\n${printed}`);
      }
    }
  }));
  return problems;
}
