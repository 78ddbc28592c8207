import { type Constraint, reconcilerOf, type Work } from "../reconcile/mod.ts";
import { effectRunnerOf } from "../effects/mod.ts";
import { dependencyOf, type Runtime, runtimeOf } from "../store/mod.ts";
import type { Store } from "../contract/mod.ts";
import { depsOf, Fact, type Node, peek, review, untracked } from "../graph/mod.ts";

/** One part of a system. */
export interface GraphNode {
  /** Its kind and name, as in `"fact:cart.items"`. */
  id: string;
  /** What it is. */
  kind: "fact" | "derivation" | "constraint" | "resolver" | "effect";
  /** Its name, as `"ns.name"` in a namespaced system. */
  name: string;
  /** Its module's namespace, which is empty in a single-module system. */
  namespace: string;
}

/** An arrow, in the direction in which a change travels. */
export interface GraphEdge {
  /** The id of a node. */
  from: string;
  /** The id of a node. */
  to: string;
  /** `to` reads `from`, handles what `from` requires, or comes after `from`. */
  kind: "reads" | "requires" | "after";
}

/** A system's parts and their connections, as plain data. */
export interface SystemGraph {
  /** The parts, by module. */
  nodes: GraphNode[];
  /** The connections, each once. */
  edges: GraphEdge[];
}

/**
 * The graph of a store or system as it is now. Reads are tracked, so a constraint or effect is
 * connected to its `deps` and to what it read last: call this once the system has run. It computes
 * derivations.
 */
export function graphOf(system: Pick<Store, "start" | "read">): SystemGraph {
  const runtime = runtimeOf(system);
  review();
  return untracked(() => draw(runtime));
}

function draw(runtime: Runtime): SystemGraph {
  const reconciler = reconcilerOf(runtime);
  const effects = effectRunnerOf(runtime)?.effects;
  const nodes: GraphNode[] = [];
  const edges = new Map<string, GraphEdge>();
  const values = new Map<Node, string>();
  const readers: [id: string, deps: Node[]][] = [];
  const connect = (from: string, to: string, kind: GraphEdge["kind"]) =>
    edges.set(`${from}\0${to}`, { from, to, kind });

  for (const instance of runtime.instances.values()) {
    const { namespace, prefix, module } = instance;
    const add = (kind: GraphNode["kind"], name: string) => {
      const id = `${kind}:${name}`;
      nodes.push({ id, kind, name, namespace });
      return id;
    };
    const addReader = (id: string, node: Node | undefined, declared: string[] = []) =>
      readers.push([id, [
        ...declared.map((name) => dependencyOf(instance, name)),
        ...node ? depsOf(node) : [],
      ]]);

    for (const { key, node } of instance.factsByName.values()) values.set(node, add("fact", key));
    for (const node of instance.derivationsByName.values()) {
      peek(node);
      values.set(node, add("derivation", node.name));
      addReader(values.get(node)!, node);
    }
    for (const [name, { deps }] of Object.entries(module.constraints ?? {})) {
      const id = add("constraint", prefix + name);
      const constraint = reconciler?.constraints.get(prefix + name);
      addReader(id, constraint?.node, deps);
      if (!constraint) continue;
      for (const other of constraint.after) connect(`constraint:${other}`, id, "after");
      for (const to of resolversNamedBy(constraint)) connect(id, `resolver:${to}`, "requires");
    }
    for (const { id } of reconciler?.scopeOf(instance).resolvers ?? []) add("resolver", id);
    for (const [name, { deps }] of Object.entries(module.effects ?? {})) {
      addReader(add("effect", prefix + name), effects?.get(prefix + name)?.node, deps);
    }
  }
  for (const [id, deps] of readers) {
    for (const dep of deps.map(drawnAs)) {
      if (values.has(dep)) connect(values.get(dep)!, id, "reads");
    }
  }
  for (const work of reconciler?.works.values() ?? []) {
    for (const [from, to] of linksOf(work)) connect(from, to, "requires");
  }
  const ids = new Set(nodes.map(({ id }) => id));
  return { nodes, edges: [...edges.values()].filter((e) => ids.has(e.from) && ids.has(e.to)) };
}

/** All of a collection's nodes are drawn as one. */
function drawnAs(node: Node): Node {
  const { owner } = node;
  return owner instanceof Fact ? (owner.parent ?? owner).node : node;
}

function linksOf({ resolver, owner, requesters }: Work): [from: string, to: string][] {
  if (!resolver) return [];
  return [owner, ...requesters].map(({ id }) => [`constraint:${id}`, `resolver:${resolver.id}`]);
}

/**
 * The resolvers that a constraint may use. A `require` function cannot be called unless `when`
 * holds, so its source is searched for string literals that name a type. Minifiers keep such
 * literals.
 */
function resolversNamedBy({ spec: { require }, scope: { resolvers } }: Constraint): string[] {
  const types = typeof require === "function"
    ? [...`${require}`.matchAll(/(?=(["'`])([^"'`\n]+)\1)/g)].map((match) => match[2])
    : [require].flat().map((requirement) => requirement?.type);
  return types.flatMap((type) => resolvers.find(({ spec }) => spec.requirement === type)?.id ?? []);
}
