/** Checks that imports point one way through the layers, and form no cycle but small ones of types. */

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
  ["core/observe", "core/query", "core/plugins", "core/testing", "core/resources"],
  ["core/durable"],
  ["."],
  ["adapters"],
];

/** The most files that may all lead to each other, counting imports of types. */
const MAX_CIRCLE = 4;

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

/** The largest groups of files in which each leads to every other. */
function circlesOf(graph: Map<string, string[]>): string[][] {
  const reach = new Map([...graph.keys()].map((path) => {
    const reached = new Set([path]);
    for (const each of reached) graph.get(each)?.forEach((target) => reached.add(target));
    return [path, reached];
  }));
  return [...reach].flatMap(([path, reached]) => {
    const circle = [...reached].filter((other) => reach.get(other)?.has(path)).sort();
    return circle[0] === path ? [circle] : [];
  });
}

/** Every import that points upward, every cycle and every large circle, in the given files. */
export function importProblems(source: Map<string, string>): string[] {
  const problems: string[] = [];
  const graph = new Map<string, string[]>();
  const withTypes = new Map<string, string[]>();
  for (const [path, text] of source) {
    const imports = importsOf(path, text);
    withTypes.set(path, imports.map(({ target }) => target));
    // A few types may refer to each other: `import type` is erased, so it loads nothing.
    graph.set(path, imports.filter(({ typeOnly }) => !typeOnly).map(({ target }) => target));
    if (layerOf(path) < 0) {
      problems.push(`${path} is in no layer. Add its folder to scripts/check_imports.ts.`);
      continue;
    }
    for (const target of new Set(imports.map(({ target }) => target))) {
      if (layerOf(target) > layerOf(path)) problems.push(`${path} imports upward: ${target}`);
    }
  }
  for (const cycle of cyclesOf(graph)) problems.push(`Import cycle: ${cycle.join(" → ")}`);
  for (const circle of circlesOf(withTypes).filter(({ length }) => length > MAX_CIRCLE)) {
    problems.push(`More than ${MAX_CIRCLE} files import each other: ${circle.join(", ")}`);
  }
  return problems;
}

if (import.meta.main) conclude(importProblems(readSource()), "Imports point one way.");
