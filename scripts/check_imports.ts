/** Checks that imports point one way through the layers, and form no cycle. */

import { posix } from "node:path";
import { conclude, readSource } from "./shell.ts";

/** From the bottom up. A file may import from its own layer and those below. */
const LAYERS = [
  ["core"],
  ["core/graph", "core/schema", "core/loop"],
  ["core/contract"],
  ["core/module"],
  ["core/reconcile", "core/history", "core/collection"],
  ["core/system"],
  ["core/observe", "core/plugins", "core/testing", "core/resources"],
  ["."],
  ["adapters"],
];

function layerOf(path: string): number {
  const folder = posix.dirname(path).split("/").slice(0, path.startsWith("core/") ? 2 : 1);
  return LAYERS.findIndex((folders) => folders.includes(folder.join("/")));
}

const STATIC = /^(?:import|export) (type )?(?:[\w\s{},*$]+ from )?"(\.[^"]+)"/gm;
const DYNAMIC = /\bimport\("(\.[^"]+)"\)/g;

/** The files that one file imports, and whether each import is of types alone. */
function importsOf(path: string, text: string): { target: string; typeOnly: boolean }[] {
  const resolve = (specifier: string) => posix.join(posix.dirname(path), specifier);
  return [
    ...[...text.matchAll(STATIC)].map(([, type, to]) => ({
      target: resolve(to),
      typeOnly: !!type,
    })),
    ...[...text.matchAll(DYNAMIC)].map(([, to]) => ({ target: resolve(to), typeOnly: false })),
  ];
}

function cyclesOf(graph: Map<string, string[]>): string[][] {
  const cycles: string[][] = [];
  const seen = new Set<string>();
  const visit = (path: string, trail: string[]) => {
    if (trail.includes(path)) cycles.push([...trail.slice(trail.indexOf(path)), path]);
    if (seen.has(path)) return;
    seen.add(path);
    for (const target of new Set(graph.get(path))) visit(target, [...trail, path]);
  };
  for (const path of graph.keys()) visit(path, []);
  return cycles;
}

/** Every import that points upward, and every cycle, in the given files. */
export function importProblems(source: Map<string, string>): string[] {
  const problems: string[] = [];
  const graph = new Map<string, string[]>();
  for (const [path, text] of source) {
    const imports = importsOf(path, text);
    // Types may refer to each other within a layer: `import type` is erased, so it loads nothing.
    graph.set(path, imports.filter(({ typeOnly }) => !typeOnly).map(({ target }) => target));
    if (layerOf(path) < 0) {
      problems.push(`${path} is in no layer. Add its folder to scripts/check_imports.ts.`);
      continue;
    }
    for (const target of new Set(imports.map(({ target }) => target))) {
      if (layerOf(target) > layerOf(path)) problems.push(`${path} imports upward: ${target}`);
    }
  }
  return [...problems, ...cyclesOf(graph).map((cycle) => `Import cycle: ${cycle.join(" → ")}`)];
}

if (import.meta.main) conclude(importProblems(readSource()), "Imports point one way.");
