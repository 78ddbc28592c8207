/** Checks that docs/reference/errors.md lists the error codes of the source, no more and no fewer. */

import { existsSync } from "node:fs";
import { fromRoot } from "./project.ts";
import { conclude, readSource } from "./shell.ts";

const PAGE = "docs/reference/errors.md";

/** A function whose first parameter is `code` makes errors on behalf of its callers. */
const FACTORY = /\b(\w+)(?: = )?\(\s*code: /g;

/** Each code that the source raises, with a file that raises it. */
export function raisedCodes(source: Map<string, string>): Map<string, string> {
  const factories = [...source.values()].flatMap((text) => [...text.matchAll(FACTORY)]);
  const callees = ["SetpointError", "super", ...factories.map(([, name]) => name)];
  const firstArgument = new RegExp(`\\b(?:${callees.join("|")})\\(([^,;]*)`, "g");
  const codes = new Map<string, string>();
  for (const [path, text] of source) {
    for (const [, argument] of text.matchAll(firstArgument)) {
      for (const [, code] of argument.matchAll(/"([A-Z][A-Z\d_]+)"/g)) codes.set(code, path);
    }
  }
  return codes;
}

/** How a page differs from the source. A code is listed if it opens a row, an item or a heading. */
export function errorPageProblems(source: Map<string, string>, page: string): string[] {
  const raised = raisedCodes(source);
  const listed = [...page.matchAll(/^(?:\||-|#+) +`([A-Z][A-Z\d_]+)`/gm)].map(([, code]) => code);
  return [
    ...[...raised].filter(([code]) => !listed.includes(code)).sort()
      .map(([code, path]) => `${PAGE} lacks ${code}, which ${path} raises.`),
    ...listed.filter((code) => !raised.has(code))
      .map((code) => `${PAGE} lists ${code}, which nothing raises.`),
  ];
}

if (import.meta.main) {
  const page = existsSync(fromRoot(PAGE)) ? Deno.readTextFileSync(fromRoot(PAGE)) : "";
  conclude(errorPageProblems(readSource(), page), `${PAGE} lists every error code.`);
}
