import type { Branch, FactWrite, ModuleDescription } from "./description.ts";
import { Draft, expectSource, freeName } from "./draft.ts";
import { readAssigner } from "./simple_writes.ts";
import {
  endsMachine,
  firstLeaf,
  handlerOf,
  isRestarted,
  leavesIn,
  nameOf,
  nodesIn,
  pathTo,
  type StateNode,
  type Transition,
} from "./statechart.ts";

/** The parts of an XState 5 machine that are read. */
export interface XStateMachine {
  /** Its id. */
  id: string;
  /** Its outermost state. */
  root: object;
  /** What `setup` and `provide` gave it. */
  implementations: object;
}

type Implementations = Record<"actions" | "guards" | "delays", Record<string, unknown>>;

/** What the steps of one analysis share. */
interface Analysis {
  draft: Draft;
  implementations: Implementations;
  /** The name of the fact that holds the state. */
  stateFact: string;
}

/** The parts of a state that have no counterpart, and what to write for each. */
const BY_HAND = {
  entry: "Do this in the handlers that enter the state, or in an effect.",
  exit: "Do this in the handlers that leave the state, or in an effect's cleanup.",
  onDone: "Write a constraint that is wanted in the final state.",
  output: "Write it as a derivation.",
  tags: "Write each tag as a derivation.",
  meta: "Write it as a derivation.",
};

/** The name that an action, a guard or an actor is referred to by, if it is not given inline. */
function referenceOf(part: unknown): string | undefined {
  if (typeof part === "string") return part;
  return typeof part === "object" ? (part as { type?: string }).type : undefined;
}

/** The function behind an action or a guard, and a path that ends in its name. */
function lookUp(part: unknown, named: Record<string, unknown>, path: string): [unknown, string] {
  const name = referenceOf(part);
  return name === undefined ? [part, path] : [named[name], `${path}(${name})`];
}

function writesOf({ draft, implementations }: Analysis, action: unknown, at: string): FactWrite[] {
  const [fn, path] = lookUp(action, implementations.actions, at);
  const { assignment } = (fn ?? {}) as { assignment?: object };
  if (typeof assignment !== "object") {
    draft.addTodo(path, "Write this action in the handler, or as an effect.", assignment ?? fn);
    return [];
  }
  return Object.entries(assignment).flatMap(([fact, assigner]) => {
    const writes = [readAssigner(fact, assigner)];
    if (draft.accepts(writes)) return writes;
    draft.addTodo(`${path}.${fact}`, "Write this assignment in the handler.", assigner);
    return [];
  });
}

/** Translates the choice among the transitions that one state has for one cause. */
function branchOf(analysis: Analysis, choices: Transition[], path: string): Branch {
  const { draft, implementations, stateFact } = analysis;
  const [{ guard, target, actions }] = choices;
  if (guard) {
    for (const [i, choice] of choices.entries()) {
      const [fn, at] = lookUp(choice.guard, implementations.guards, `${path}[${i}]`);
      const to = choice.target ? `go to "${nameOf(choice.target[0])}"` : "stay";
      const actions = choice.actions.length ? ", with its actions" : "";
      draft.addTodo(
        at,
        `${choice.guard ? "If this guard holds" : "Otherwise"}, ${to}${actions}.`,
        fn,
      );
    }
    return { writes: [], missing: path };
  }
  // `null` means that the machine stays where it is, and `undefined` that it goes to a history
  // state.
  const leaf = target?.length ? firstLeaf(target[0]) : null;
  if (leaf === undefined) return draft.addTodo(path, "Keep the state to return to in a fact.");
  const writes = actions.flatMap((action, i) =>
    writesOf(analysis, action, `${path}.actions[${i}]`)
  );
  if (leaf) writes.push({ fact: stateFact, operation: "set", value: nameOf(leaf) });
  return { writes };
}

function addEvent(analysis: Analysis, root: StateNode, name: string): void {
  // States that take the event by the same transition share a branch.
  const branches = new Map<Transition[], Required<Pick<Branch, "when">> & Branch>();
  for (const leaf of leavesIn(root)) {
    if (endsMachine(leaf)) continue;
    const handler = handlerOf(leaf, name);
    if (!handler) continue;
    const [node, descriptor] = handler;
    const choices = node.transitions.get(descriptor)!;
    if (!branches.has(choices)) {
      const branch = branchOf(analysis, choices, pathTo(node, `on.${descriptor}`));
      branches.set(choices, { when: { fact: analysis.stateFact, oneOf: [] }, ...branch });
    }
    branches.get(choices)!.when.oneOf.push(nameOf(leaf));
  }
  const effective = [...branches.values()].filter(({ writes, missing }) =>
    writes.length || missing
  );
  analysis.draft.description.events.push({ name, branches: effective });
}

/** Turns what happens by itself in a state (`after`, `always`, `invoke`) into constraints. */
function addConstraints(analysis: Analysis, node: StateNode): void {
  const { draft, implementations, stateFact } = analysis;
  const { constraints } = draft.description;
  const leaves = leavesIn(node).filter((leaf) => !endsMachine(leaf));
  const add = (label: string, branch: Branch, delayMs?: number) => {
    const wanted = [...node.path, label].join("_").replace(/\W/g, "_");
    const name = freeName(wanted, constraints.map((constraint) => constraint.name));
    const when = { fact: stateFact, oneOf: leaves.map(nameOf) };
    constraints.push({ name, when, ...branch, ...delayMs !== undefined && { delayMs } });
  };
  const addTransition = (label: string, choices: Transition[], delay?: unknown) => {
    const path = pathTo(node, label);
    const ms = typeof delay === "string" ? implementations.delays[delay] : delay;
    const branch = branchOf(analysis, choices, path);
    if (branch.missing) return;
    if (delay !== undefined && typeof ms !== "number") {
      draft.addTodo(path, "Keep the deadline in a fact, and test it with hasPassed.", ms);
    } else if (choices[0].target?.some((target) => nodesIn(node).includes(target))) {
      draft.addTodo(path, "It stays within its state. Repeat work with tickMs or hasPassed.");
    } else add(label, branch, ms as number | undefined);
  };

  if (node.always?.length) addTransition("always", node.always);
  for (const [eventType, delay] of new Map(node.after.map((t) => [t.eventType, t.delay]))) {
    addTransition(`after.${delay}`, node.transitions.get(eventType)!, delay);
  }
  for (const [i, { src }] of node.invoke.entries()) {
    const reason = `Do the work of "${referenceOf(src) ?? "the actor"}" in the resolver, ` +
      "and then what onDone and onError did.";
    add("invoke", draft.addTodo(pathTo(node, `invoke[${i}]`), reason));
  }
  if ((node.after.length || node.invoke.length) && isRestarted(node)) {
    draft.addTodo(pathTo(node, "reenter"), "To restart work, put a counter in its requirement.");
  }
}

/**
 * Describes an XState 5 machine as a module. Its context becomes facts, and its state one more
 * fact. It runs none of the machine's code.
 */
export function analyzeXStateMachine(machine: XStateMachine): ModuleDescription {
  const root = machine?.root as StateNode;
  expectSource(
    root?.transitions instanceof Map,
    "analyzeXStateMachine",
    "what XState 5's createMachine returns, not its config or an actor",
  );
  const draft = new Draft(machine.id, "xstate");
  const { facts, events } = draft.description;
  const { context } = root.config;
  if (typeof context === "function") {
    draft.addTodo("context", "Declare its fields as facts.", context);
  } else draft.addFacts(Object.entries(context ?? {}), "context");

  const nodes = nodesIn(root);
  const descriptors = new Set(nodes.flatMap((node) => [...node.transitions.keys()]));
  const names = [...descriptors].filter((name) => !/^xstate\.|^\*$|\.\*$/.test(name));
  const first = firstLeaf(root);
  if (!first || nodes.some(({ type }) => type === "parallel")) {
    const branch = draft.addTodo(
      "states",
      "No state, transition or action was translated, since one fact cannot hold parallel states " +
        "or start in a history state. Give each region a fact or a module of its own.",
    );
    events.push(...names.map((name) => ({ name, branches: [branch] })));
    return draft.description;
  }

  const stateFact = freeName("state", facts.map(({ name }) => name));
  facts.push({ name: stateFact, initial: nameOf(first), oneOf: leavesIn(root).map(nameOf) });
  const analysis = {
    draft,
    implementations: machine.implementations as Implementations,
    stateFact,
  };
  for (const name of names) addEvent(analysis, root, name);
  for (const node of nodes) {
    addConstraints(analysis, node);
    for (const [key, reason] of Object.entries(BY_HAND)) {
      if (node.config[key] !== undefined) draft.addTodo(pathTo(node, key), reason);
    }
    if (node.type === "compound" && node.initial.actions.length) {
      draft.addTodo(pathTo(node, "initial.actions"), BY_HAND.entry);
    }
    for (const descriptor of node.transitions.keys()) {
      if (names.includes(descriptor) || /^xstate\.(after|done|error|snapshot)\./.test(descriptor)) {
        continue;
      }
      draft.addTodo(
        pathTo(node, `on.${descriptor}`),
        "Declare each further event that it stands for.",
      );
    }
  }
  return draft.description;
}
