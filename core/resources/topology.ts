import { dependenciesOf, resourceError, type SystemConfig } from "./resource.ts";

/** A resource's place in the graph. */
export interface TopologyNode {
  /** Its id. */
  id: string;
  /** What it depends on, required first. */
  dependencies: string[];
  /** What depends on it. */
  dependents: string[];
  /** The length of its longest chain of dependencies. */
  depth: number;
}

/** The resources at one depth. None of them depends on another. */
export interface TopologyLayer {
  /** The depth, from 0. */
  depth: number;
  /** The resources, in start-up order. */
  resources: TopologyNode[];
}

/** The dependency graph of a system, as plain data. */
export interface SystemTopology {
  /** The resources by depth. */
  layers: TopologyLayer[];
  /** What each resource depends on. */
  graph: Record<string, string[]>;
  /** What depends on each resource. */
  dependents: Record<string, string[]>;
  /** The depth of each resource. */
  depths: Record<string, number>;
  /** How many resources there are. */
  totalResources: number;
  /** The depth of the last layer. */
  maxDepth: number;
  /** The order of starts with `concurrency: 1`. */
  startupOrder: string[];
  /** The order of halts with `concurrency: 1`. */
  shutdownOrder: string[];
}

/** A record with an own entry for each id, so that even `__proto__` can then be assigned. */
export function tableOf<Value>(
  ids: string[],
  valueOf: (id: string) => Value,
): Record<string, Value> {
  return Object.fromEntries(ids.map((id) => [id, valueOf(id)]));
}

/** The ids, each after its dependencies. Throws on a cycle or an unknown dependency. */
export function topologicalSort(config: SystemConfig): string[] {
  return buildTopology(config).startupOrder;
}

/**
 * The graph of a system, without starting it. Throws on a cycle or an unknown dependency.
 * `order`, if given, is reported as the start-up order.
 */
export function buildTopology(config: SystemConfig, order?: string[]): SystemTopology {
  const ids = Object.keys(config);
  const dependents = tableOf(ids, (): string[] => []);
  const graph = tableOf(ids, (id) => {
    if (typeof config[id]?.start !== "function" || typeof config[id].dependencies === "string") {
      throw resourceError("INVALID_RESOURCE", id, "must be { start(), dependencies?: [] }.");
    }
    const dependencies = [...new Set(dependenciesOf(config[id]).flat())];
    for (const dependency of dependencies) {
      if (!Object.hasOwn(dependents, dependency)) {
        throw resourceError("UNKNOWN_DEPENDENCY", id, `depends on "${dependency}". Add it.`);
      }
      dependents[dependency].push(id);
    }
    return dependencies;
  });

  // Kahn's algorithm. It is breadth-first, so the dependency that frees a resource is its deepest.
  const waiting = tableOf(ids, (id) => graph[id].length);
  const depths = tableOf(ids, () => 0);
  const sorted = ids.filter((id) => !waiting[id]);
  const layers: TopologyLayer[] = [{ depth: 0, resources: [] }];
  for (const id of sorted) {
    const depth = depths[id];
    layers[depth] ??= { depth, resources: [] };
    layers[depth].resources.push({
      id,
      dependencies: graph[id],
      dependents: dependents[id],
      depth,
    });
    for (const dependent of dependents[id]) {
      depths[dependent] = depth + 1;
      waiting[dependent]--;
      if (waiting[dependent] === 0) sorted.push(dependent);
    }
  }
  if (sorted.length < ids.length) {
    const cycle = findCycle(ids, graph, (id) => waiting[id]);
    const problem = `is in a dependency cycle: ${cycle.join(" → ")}. Remove a link.`;
    throw resourceError("DEPENDENCY_CYCLE", cycle[0], problem);
  }

  const startupOrder = order ?? sorted;
  return {
    layers,
    graph,
    dependents,
    depths,
    totalResources: ids.length,
    maxDepth: layers.length - 1,
    startupOrder,
    shutdownOrder: [...startupOrder].reverse(),
  };
}

/** Each stuck resource waits for another that is stuck, so following them leads into a cycle. */
function findCycle(
  ids: string[],
  graph: Record<string, string[]>,
  isStuck: (id: string) => unknown,
): string[] {
  const seen = new Set<string>();
  let id = ids.find(isStuck)!;
  while (!seen.has(id)) {
    seen.add(id);
    id = graph[id].find(isStuck)!;
  }
  const path = [...seen, id];
  return path.slice(path.indexOf(id));
}
