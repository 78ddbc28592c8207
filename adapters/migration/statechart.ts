/**
 * The shape of XState 5's state nodes, and functions that navigate them.
 *
 * @module
 */

/** A transition, with its targets resolved. */
export interface Transition {
  eventType: string;
  target?: StateNode[];
  guard?: unknown;
  actions: unknown[];
  reenter: boolean;
  delay?: unknown;
}

/** A state, at any level. */
export interface StateNode {
  type: "atomic" | "compound" | "parallel" | "final" | "history";
  path: string[];
  parent?: StateNode;
  states: Record<string, StateNode>;
  initial: { target: StateNode[]; actions: unknown[] };
  transitions: Map<string, Transition[]>;
  always?: Transition[];
  after: Transition[];
  invoke: { src: unknown }[];
  config: Record<string, unknown>;
}

/** A node and all those within it, parents first. */
export function nodesIn(node: StateNode): StateNode[] {
  return [node, ...Object.values(node.states).flatMap(nodesIn)];
}

/** The states that a machine can rest in while it is in `node`. */
export function leavesIn(node: StateNode): StateNode[] {
  return nodesIn(node).filter(({ type }) => type === "atomic" || type === "final");
}

/** Where a machine comes to rest on entering `node`. Nothing if that depends on its history. */
export function firstLeaf(node: StateNode): StateNode | undefined {
  if (node.type === "compound") return firstLeaf(node.initial.target[0]);
  return node.type === "history" ? undefined : node;
}

/** Whether the machine has ended in this state, and so takes no more events. */
export function endsMachine(leaf: StateNode): boolean {
  return leaf.type === "final" && !leaf.parent?.parent;
}

/** A state's name, such as `"editing.draft"`. */
export function nameOf(node: StateNode): string {
  return node.path.join(".");
}

/** Where `key` of a state is in the machine's config. */
export function pathTo(node: StateNode, key: string): string {
  return [...node.path.flatMap((name) => ["states", name]), key].join(".");
}

/** The nearest state, from `node` outwards, that takes `event`, and its descriptor for it. */
export function handlerOf(
  node: StateNode | undefined,
  event: string,
): [StateNode, string] | undefined {
  if (!node) return;
  if (node.transitions.has(event)) return [node, event];
  // Among the wildcards that match, such as `*` and `form.*`, the longest wins.
  const [descriptor] = [...node.transitions.keys()]
    .filter((key) => key === "*" || key.endsWith(".*") && `${event}.`.startsWith(key.slice(0, -1)))
    .sort((a, b) => b.length - a.length);
  return descriptor === undefined ? handlerOf(node.parent, event) : [node, descriptor];
}

/** Whether an event can take the machine out of `node` and back in, which restarts its timers. */
export function isRestarted(node: StateNode): boolean {
  const leaves = leavesIn(node);
  for (let source: StateNode | undefined = node; source; source = source.parent) {
    for (const { target = [], reenter } of [...source.transitions.values()].flat()) {
      const landsWithin = target.some((state) => leaves.includes(firstLeaf(state)!));
      if (landsWithin && (reenter || source !== node)) return true;
    }
  }
  return false;
}
