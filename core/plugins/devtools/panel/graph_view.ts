import type { GraphEdge, SystemGraph } from "../../graph.ts";
import { h, set, setChildren, setVariables, svg } from "./dom.ts";
import { type Frame, type Selection, valueOf, type View } from "./frame.ts";
import { chainOf, layOut, type Placed } from "./layout.ts";
import { Listbox, type Option } from "./listbox.ts";
import { plural, preview } from "./text.ts";

/** Each column's left edge and width, in percent of the view. Heights are counted in rows. */
const COLUMNS = [
  { x: 4, width: 32, title: "Facts and derivations" },
  { x: 45, width: 23, title: "Constraints and effects" },
  { x: 75, width: 23, title: "Resolvers" },
];

/** Facts, constraints and resolvers in columns, coloured by state. */
export function graphView(select: (selection: Selection) => void): View {
  let placed = new Map<string, Placed>();
  const nodes = new Listbox("nodes", "Graph", (id) => select({ node: placed.get(id)!.node }));
  const paths = ["plain", "after", "chosen", "busy"].map((name) => svg("path", { class: name }));
  const [plain, after, chosen, busy] = paths;
  const lines = svg("svg", { class: "edges", preserveAspectRatio: "none" }, ...paths);
  const bands = h("div");
  const canvas = h("div.canvas", {}, bands, lines, nodes.element);
  const note = h("p.note");
  const titles = COLUMNS.map(({ title, x, width }) =>
    setVariables(h("span", {}, title), { x, width })
  );
  const element = h("div.graph", {}, h("div.titles", {}, ...titles), note, canvas);
  COLUMNS.forEach(({ x, width }, i) =>
    setVariables(canvas, { [`x${i}`]: x, [`width${i}`]: width })
  );

  function update(frame: Frame): void {
    const { filter, selection } = frame;
    const graph = withSeenEdges(frame);
    const states = statesOf(frame);
    const selected = selection.node?.id;
    const chain = chainOf(graph.edges, selected ? [selected] : []);
    const matches = graph.nodes.filter(({ name }) => filter && name.toLowerCase().includes(filter));
    const matching = new Set(matches.map(({ id }) => id));
    const related = chainOf(graph.edges, [...matching]);
    const isLive = (id: string) => !["idle", "done", undefined].includes(states.get(id));
    const live = chainOf(graph.edges, [...states.keys()].filter(isLive));
    const layout = layOut(graph, live, (id) => {
      if (filter && !related.has(id)) return;
      // The reasons to show a node, strongest first. Each outweighs all later ones together.
      const reasons = [id === selected, matching.has(id), chain.has(id), isLive(id), live.has(id)];
      return reasons.reduce((rank, holds) => rank * 2 + Number(holds), 0);
    });

    placed = new Map(layout.placed.map((each) => [each.node.id, each]));
    nodes.update(layout.placed.map((each) => optionOf(frame, each, states)), selected);
    setChildren(
      bands,
      ...layout.bands.map((b) => setVariables(h("div.band", {}, b.namespace), { row: b.row })),
    );
    setVariables(canvas, { rows: layout.rows });
    set(lines, { viewBox: `0 0 100 ${layout.rows}`, "data-dimmed": placed.has(selected!) });

    const edges = graph.edges.filter(({ from, to }) => placed.has(from) && placed.has(to));
    const draw = (path: Element, which: (edge: GraphEdge) => boolean) =>
      set(path, {
        d: edges.filter(which).map((e) => curve(placed.get(e.from)!, placed.get(e.to)!)).join(""),
      });
    const isWorking = (id: string) => /^(running|retrying)$/.test(states.get(id) ?? "");
    draw(plain, ({ kind }) => kind !== "after");
    draw(after, ({ kind }) => kind === "after");
    draw(busy, (e) => e.kind === "requires" && isWorking(e.from) && isWorking(e.to));
    draw(chosen, (e) => e.kind !== "after" && chain.has(e.from) && chain.has(e.to));
    setChildren(
      note,
      layout.omitted > 0 && `Filter by name to see ${plural(layout.omitted, "more node")}.`,
      placed.size === 0 && "Nothing matches.",
    );
  }
  return { element, update };
}

/** The graph, with the connections that only past runs show. */
function withSeenEdges({ session, runs }: Frame): SystemGraph {
  const graph = session.graph();
  const seen = new Map(runs.map((run) => [`${run.constraintId}\0${run.resolverId}`, run]));
  for (const { constraintId, resolverId } of seen.values()) {
    const [from, to] = [`constraint:${constraintId}`, `resolver:${resolverId}`];
    graph.edges.push({ from, to, kind: "requires" });
  }
  return graph;
}

/** The state of each node, by id. Each loop below overwrites what the earlier ones have set. */
function statesOf({ session, inspection, runs, live }: Frame): Map<string, string> {
  const states = new Map<string, string>();
  for (const { resolverId, state } of runs) {
    states.set(`resolver:${resolverId}`, state === "done" ? state : "idle");
  }
  for (const { id, enabled } of session.effects()) {
    states.set(`effect:${id}`, enabled ? "idle" : "disabled");
  }
  for (const { id, disabled } of inspection.constraints) {
    states.set(`constraint:${id}`, disabled ? "disabled" : "idle");
  }
  for (const { constraintId, resolverId, state } of [...live].reverse()) {
    states.set(`constraint:${constraintId}`, state);
    if (resolverId) states.set(`resolver:${resolverId}`, state);
  }
  return states;
}

function optionOf({ session }: Frame, at: Placed, states: Map<string, string>): Option {
  const { node: { id, kind, name, namespace }, column, row } = at;
  const { value, failed } = column === 0 ? valueOf(session, name) : { value: undefined };
  const state = column > 0 ? states.get(id) ?? "idle" : failed && "failed";
  return {
    key: id,
    kind,
    state,
    title: `${kind} ${name}`,
    at: { column, row },
    content: [
      h("i.mark"),
      h("span.name", {}, namespace ? name.slice(namespace.length + 1) : name),
      column === 0 ? h("span.value", {}, preview(value, 60)) : h("span.state", {}, state),
    ],
  };
}

/** From the right of one node to the left of the next or, within a column, round its left. */
function curve(from: Placed, to: Placed): string {
  const [y1, y2] = [from.row + 0.5, to.row + 0.5];
  const x2 = COLUMNS[to.column].x;
  if (from.column === to.column) {
    const x = x2 - Math.min(1.5 + Math.abs(y2 - y1) * 0.5, 4.5);
    return `M${x2} ${y1}C${x} ${y1} ${x} ${y2} ${x2} ${y2}`;
  }
  const x1 = COLUMNS[from.column].x + COLUMNS[from.column].width;
  const x = (x1 + x2) / 2;
  return `M${x1} ${y1}C${x} ${y1} ${x} ${y2} ${x2} ${y2}`;
}
