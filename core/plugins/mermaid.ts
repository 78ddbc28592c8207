import { checkOption } from "./check_option.ts";
import type { GraphEdge, GraphNode, SystemGraph } from "./graph.ts";

const SHAPES: Record<GraphNode["kind"], [open: string, close: string]> = {
  fact: ["[", "]"],
  derivation: ["([", "])"],
  constraint: ["{{", "}}"],
  resolver: ["[[", "]]"],
  effect: [">", "]"],
};

const ARROWS: Record<GraphEdge["kind"], string> = {
  reads: "-->",
  requires: "==>",
  after: "-. after .->",
};

/** Writes a graph as a Mermaid flowchart. Edges to nodes that were filtered out are left out. */
export function graphToMermaid(graph: SystemGraph): string {
  const fits = Array.isArray(graph?.nodes) && Array.isArray(graph.edges);
  checkOption(fits, "graphToMermaid's argument", "what graphOf(system) gives", graph);
  // Nodes get numbered ids, because a name such as `end` would be a Mermaid keyword.
  const ids = new Map(graph.nodes.map(({ id }, i) => [id, `n${i}`]));
  const modules = new Map<string, string[]>();
  for (const { id, kind, name, namespace } of graph.nodes) {
    const [open, close] = SHAPES[kind];
    const label = quote(namespace ? name.slice(namespace.length + 1) : name);
    if (!modules.has(namespace)) modules.set(namespace, []);
    modules.get(namespace)!.push(ids.get(id) + open + label + close);
  }
  const nodes = [...modules].flatMap(([namespace, lines], i) =>
    namespace ? [`subgraph m${i} [${quote(namespace)}]`, ...lines.map(indent), "end"] : lines
  );
  const edges = graph.edges.filter(({ from, to }) => ids.has(from) && ids.has(to))
    .map(({ from, to, kind }) => `${ids.get(from)} ${ARROWS[kind]} ${ids.get(to)}`);
  return ["flowchart LR", ...[...nodes, ...edges].map(indent)].join("\n");
}

function indent(line: string): string {
  return `  ${line}`;
}

/** Mermaid reads HTML, Markdown and directives even inside quotes, so all symbols are escaped. */
function quote(text: string): string {
  const unsafe = /[^\p{L}\p{N}_]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;
  return `"${text.replace(unsafe, (char) => `#${char.codePointAt(0)};`) || " "}"`;
}
