/** Checks that imports point one way through the rooms, enter a room only by its `mod.ts`, and form no cycle. */

import { posix } from "node:path";
import { conclude, readSource } from "./shell.ts";

/** From the bottom up. A file may import from its own room and from those in earlier rows. */
const LAYERS = [
  ["core"],
  ["core/graph", "core/loop"],
  ["core/schema"],
  ["core/contract"],
  ["core/module"],
  ["core/store", "core/collection", "core/codec"],
  ["core/task", "core/scheduler"],
  ["core/query"],
  ["core/snapshots"],
  ["core/reconcile", "core/effects", "core/features"],
  ["core/checks", "core/history", "core/inspection"],
  ["core/system"],
  ["core/observe", "core/plugins", "core/resources"],
  ["core/testing", "core/durable"],
  ["."],
  ["adapters"],
];

function roomOf(path: string): string {
  return posix.dirname(path).split("/").slice(0, path.startsWith("core/") ? 2 : 1).join("/");
}

function layerOf(path: string): number {
  return LAYERS.findIndex((rooms) => rooms.includes(roomOf(path)));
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

/** What is wrong with one import, if anything. */
function importProblem(path: string, target: string): string | undefined {
  const room = roomOf(target);
  if (room === roomOf(path)) return;
  if (layerOf(target) >= layerOf(path)) return `${path} imports upward: ${target}`;
  // A room that is an entry point of the package keeps what is not public in `internal.ts`.
  const doors = [`${room}/mod.ts`, `${room}/internal.ts`];
  if (room.startsWith("core/") && !doors.includes(target)) {
    return `${path} reaches into a room: ${target}. Import ${room}/mod.ts.`;
  }
}

/** Every import that points upward or past a room's `mod.ts`, and every cycle, in the given files. */
export function importProblems(source: Map<string, string>): string[] {
  const problems: string[] = [];
  const graph = new Map<string, string[]>();
  for (const [path, text] of source) {
    const imports = importsOf(path, text);
    // Types may refer to each other: `import type` is erased, so it loads nothing.
    graph.set(path, imports.filter(({ typeOnly }) => !typeOnly).map(({ target }) => target));
    if (layerOf(path) < 0) {
      problems.push(`${path} is in no layer. Add its folder to scripts/check_imports.ts.`);
      continue;
    }
    for (const target of new Set(imports.map(({ target }) => target))) {
      const problem = importProblem(path, target);
      if (problem) problems.push(problem);
    }
  }
  for (const cycle of cyclesOf(graph)) problems.push(`Import cycle: ${cycle.join(" → ")}`);
  return problems;
}

if (import.meta.main) conclude(importProblems(readSource()), "Imports point one way.");
