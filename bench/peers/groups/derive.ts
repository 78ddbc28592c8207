// One write that travels down a chain of derivations, or out to many watched ones.
import * as preact from "@preact/signals-core";
import * as alien from "alien-signals";
import { createModule, createSystem, t } from "@setpoint/core";
import type { Subject } from "../../measure.ts";
import type { Group } from "../group.ts";

/**
 * A graph of derivations that each add 1 to their parent: an earlier one by index, or the source
 * (-1). The watchers of the derivations in `watched` add what they hear to a total.
 */
interface Shape {
  parents: number[];
  watched: number[];
}
type Build = (shape: Shape, hear: (value: number) => void) => (n: number) => void;
type Derivation = (facts: { source: number }, derive: Record<string, number>) => number;

/**
 * In a real program each derivation is a function of its own, so it is here, for every library. A
 * closure shared by all would let V8 inline the peers' calls, and would make Setpoint look up
 * `derive[name]` with 50 names at one place.
 */
let compiled = 0;
function compile<F>(source: string, parent?: unknown): F {
  return new Function("parent", `return ${source} // ${compiled++}`)(parent);
}

const alienSignals: Build = ({ parents, watched }, hear) => {
  const source = alien.signal(0);
  const nodes: (() => number)[] = [];
  for (const index of parents) {
    const parent = nodes[index] ?? source;
    nodes.push(alien.computed(compile<() => number>("() => parent() + 1", parent)));
  }
  for (const node of watched.map((i) => nodes[i])) alien.effect(() => hear(node()));
  return (n) => source(n);
};

const preactSignals: Build = ({ parents, watched }, hear) => {
  const source = preact.signal(0);
  const nodes: preact.ReadonlySignal<number>[] = [];
  for (const index of parents) {
    const parent = nodes[index] ?? source;
    nodes.push(preact.computed(compile<() => number>("() => parent.value + 1", parent)));
  }
  for (const node of watched.map((i) => nodes[i])) preact.effect(() => hear(node.value));
  return (n) => source.value = n;
};

function moduleOf({ parents }: Shape) {
  const derive = Object.fromEntries(parents.map((parent, i) => {
    const input = parent < 0 ? "facts.source" : `derive.d${parent}`;
    return [`d${i}`, compile<Derivation>(`(facts, derive) => ${input} + 1`)];
  }));
  return createModule("graph", { schema: { facts: { source: t.number().default(0) } }, derive });
}

const setpoint: Build = (shape, hear) => {
  const system = createSystem({ module: moduleOf(shape) });
  system.start();
  for (const i of shape.watched) system.watch(`d${i}`, hear);
  return (n) => system.facts.source = n;
};

const namespaced: Build = (shape, hear) => {
  const system = createSystem({ modules: { graph: moduleOf(shape) } });
  system.start();
  for (const i of shape.watched) system.watch(`graph.d${i}`, hear);
  return (n) => system.facts.graph.source = n;
};

function groupOf(shape: Shape, expected: (n: number) => number): Group {
  const subject = (build: Build) => (): Subject => {
    let total = 0;
    const write = build(shape, (value) => void (total += value));
    return { step: (n) => (total = 0, write(n)), done: (n) => total === expected(n) };
  };
  const subjects = {
    "alien-signals": subject(alienSignals),
    "Preact Signals": subject(preactSignals),
    "Setpoint": subject(setpoint),
    "Setpoint, namespaced": subject(namespaced),
  };
  return { times: 100, subjects };
}

const range = (length: number) => Array.from({ length }, (_, i) => i);

export const chain: Group = groupOf(
  { parents: range(50).map((i) => i - 1), watched: [49] },
  (n) => n + 50,
);
export const fan: Group = groupOf(
  { parents: range(100).fill(-1), watched: range(100) },
  (n) => 100 * (n + 1),
);
