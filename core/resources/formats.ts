import { type SystemTopology, tableOf, type TopologyNode } from "./topology.ts";

/** A topology without the parts that can be worked out from the rest. */
export interface TopologyJSON extends Omit<SystemTopology, "layers" | "dependents" | "depths"> {
  /** The resources by depth. */
  layers: { depth: number; resources: Omit<TopologyNode, "depth">[] }[];
}

/** The keywords of Mermaid and DOT. Most match inside a word, for `subgraph` or `linkStyle`. */
const KEYWORD =
  /^(end|node|edge|call)$|graph|class|style|click|href|strict|default|flowchart|direction|interpolate/i;

/** The layers and both orders, as text for people. */
export function formatTopology(topology: SystemTopology): string {
  return [
    `System Topology (${topology.totalResources} resources, max depth: ${topology.maxDepth})`,
    "",
    ...topology.layers.flatMap(({ depth, resources }) => [
      `Layer ${depth}:`,
      ...resources.map(({ id, dependencies, dependents }) =>
        `  • ${id}` +
        (dependencies.length ? ` ← [${dependencies.join(", ")}]` : " (no dependencies)") +
        (dependents.length ? ` → [${dependents.join(", ")}]` : "")
      ),
      "",
    ]),
    `Startup order: ${topology.startupOrder.join(" → ")}`,
    `Shutdown order: ${topology.shutdownOrder.join(" → ")}`,
  ].join("\n");
}

/** A Mermaid flowchart, with an arrow from each dependency to its dependent. */
export function toMermaid(topology: SystemTopology, direction: "TD" | "TB" | "LR" = "TD"): string {
  // Mermaid cannot quote a node's name, so an unsafe id is the label of a numbered node.
  let count = 0;
  const nodes = tableOf(topology.startupOrder, (id) => {
    if (isBareWord(id)) return id;
    const label = id.replace(/[^a-z\d]/giu, (character) => `#${character.codePointAt(0)};`);
    const node = `_${count}["${label || " "}"]`;
    count++;
    return node;
  });
  return [
    `graph ${direction}`,
    ...topology.layers[0].resources.map(({ id }) => nodes[id]),
    ...edges(topology, (from, to) => `${nodes[from]} --> ${nodes[to]}`),
  ].join("\n  ");
}

/** A Graphviz digraph, with an arrow from each dependency to its dependent. */
export function toDot(topology: SystemTopology, direction: "TB" | "LR" = "TB"): string {
  const node = (id: string) => isBareWord(id) ? id : JSON.stringify(id);
  return [
    "digraph SystemTopology {",
    `rankdir=${direction};`,
    "node [shape=box, style=rounded];",
    ...topology.layers.map(({ resources }) =>
      `{ rank=same; ${resources.map(({ id }) => node(id)).join("; ")} }`
    ),
    ...edges(topology, (from, to) => `${node(from)} -> ${node(to)};`),
  ].join("\n  ") + "\n}";
}

/** The topology as an object to give to `JSON.stringify`. */
export function toJSON(
  { dependents: _dependents, depths: _depths, layers, ...rest }: SystemTopology,
): TopologyJSON {
  return {
    ...rest,
    layers: layers.map(({ depth, resources }) => ({
      depth,
      resources: resources.map(({ depth: _depth, ...node }) => node),
    })),
  };
}

function edges({ graph }: SystemTopology, write: (from: string, to: string) => string): string[] {
  return Object.keys(graph).flatMap((to) => graph[to].map((from) => write(from, to)));
}

/** Whether an id can stand unquoted in both languages. Mermaid fails on names like `toString`. */
function isBareWord(id: string): boolean {
  return /^[a-z]\w*$/i.test(id) && !KEYWORD.test(id) && !(id in {});
}
