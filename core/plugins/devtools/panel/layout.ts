import type { GraphEdge, GraphNode, SystemGraph } from "../../graph.ts";

/** A node with its place. A row may be a fraction. */
export interface Placed {
  node: GraphNode;
  column: number;
  row: number;
}

/** A graph in three columns, with a band of rows for each module. */
export interface Layout {
  /** By column, then from the top. */
  placed: Placed[];
  bands: { namespace: string; row: number }[];
  rows: number;
  /** How many nodes there was no room for. */
  omitted: number;
}

const COLUMNS = { fact: 0, derivation: 0, constraint: 1, effect: 1, resolver: 2 };
const MAX_PER_COLUMN = 60;
/** The rows that a module's heading takes. */
const HEADING = 0.75;

/** The ids of some nodes, of all that leads to them, and of all that they lead to. */
export function chainOf(edges: GraphEdge[], ids: string[]): Set<string> {
  const walk = (from: "from" | "to", to: "from" | "to") => {
    const next = groupBy(edges.filter(({ kind }) => kind !== "after"), (edge) => edge[from]);
    const reached = new Set(ids);
    for (const id of reached) for (const edge of next.get(id) ?? []) reached.add(edge[to]);
    return reached;
  };
  return new Set(ids.length > 0 ? [...walk("from", "to"), ...walk("to", "from")] : []);
}

/**
 * Places the nodes that have a rank, in the order of their declaration. If there is no room for
 * all, those of a higher rank stay, and the `urgent` ones go to the top.
 */
export function layOut(
  graph: SystemGraph,
  urgent: Set<string>,
  rankOf: (id: string) => number | undefined,
): Layout {
  const ranked = graph.nodes.map((node) => ({ node, rank: rankOf(node.id)! }))
    .filter(({ rank }) => rank !== undefined).sort((a, b) => b.rank - a.rank);
  const kept = new Set(
    [...groupBy(ranked, ({ node }) => COLUMNS[node.kind]).values()]
      .flatMap((column) => column.slice(0, MAX_PER_COLUMN).map(({ node }) => node)),
  );

  const layout: Layout = { placed: [], bands: [], rows: 0, omitted: ranked.length - kept.size };
  const shown = graph.nodes.filter((node) => kept.has(node));
  if (layout.omitted > 0) {
    shown.sort((a, b) => Number(urgent.has(b.id)) - Number(urgent.has(a.id)));
  }
  for (const [namespace, nodes] of groupBy(shown, (node) => node.namespace)) {
    if (namespace) {
      layout.bands.push({ namespace, row: layout.rows });
      layout.rows += HEADING;
    }
    const columns = groupBy(nodes, (node) => COLUMNS[node.kind]);
    const height = Math.max(...[...columns.values()].map(({ length }) => length));
    for (const [column, members] of columns) {
      // Centre a short column, but by two rows at most, so that it stays in sight beside a tall
      // one.
      const top = layout.rows + Math.min((height - members.length) / 2, 2);
      members.forEach((node, i) => layout.placed.push({ node, column, row: top + i }));
    }
    layout.rows += height;
  }
  layout.placed.sort((a, b) => a.column - b.column || a.row - b.row);
  return layout;
}

function groupBy<T, K>(items: T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return groups;
}
