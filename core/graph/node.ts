import { createReactiveSystem, type Link, type ReactiveNode } from "alien-signals/system";
import { SetpointError } from "../error.ts";

// The flags of alien-signals. Its `const enum` cannot be imported by a file compiled on its own.
const MUTABLE = 1;
const WATCHING = 2;
const RUNNING = 4;
const RECURSED = 8;
const DIRTY = 16;
const PENDING = 32;
/**
 * Our own flag, for a listener: a watcher that compares values itself, and only has to be woken.
 */
const LISTENING = 64;

/**
 * A node of the graph: a source, a computed value (it has `run`) or a watcher (it has `wake`).
 * One class serves all three, so that the propagation loops see one shape.
 */
export class Node<T = unknown> {
  deps: Link | undefined;
  depsTail: Link | undefined;
  subs: Link | undefined;
  subsTail: Link | undefined;
  /** The current value or, if `failed`, what `run` threw. */
  value: T = undefined as T;
  failed = false;
  /** A source's value when its dependents last read it, so that A → B → A reruns none of them. */
  seen: unknown;
  /** While this node computes, the dependency that is being refreshed. Used to report cycles. */
  awaiting: Node | undefined;
  flags: number;
  /** For error messages. */
  name: string;
  /** The fact, listener or other object that the node belongs to. The graph never reads this. */
  owner: unknown;
  run: (() => T) | undefined;
  /**
   * On a watcher, called when a dependency may have changed. On a source, called when the last
   * subscriber leaves. The graph is in mid-update then, so `wake` must not write or run user code.
   */
  wake: (() => void) | undefined;
  /** Called when `sub` may have subscribed to this node or left. As limited as `wake` is. */
  onLink: ((dep: Node, sub: Node) => void) | undefined;

  constructor(flags: number, name: string, owner: unknown, run?: () => T, wake?: () => void) {
    this.flags = flags;
    this.name = name;
    this.owner = owner;
    this.run = run;
    this.wake = wake;
  }
}

/** The node that is tracking reads now. Each node that is read becomes its dependency. */
export let reader: Node | undefined;
/** The innermost computation under way, during which nothing may be written. */
export let computing: Node | undefined;
let version = 0;

const { link: addLink, unlink, propagate, checkDirty, shallowPropagate } =
  /* @__PURE__ */ createReactiveSystem({
    update: update as (node: ReactiveNode) => boolean,
    notify(node) {
      node.flags &= ~WATCHING;
      (node as Node).wake!();
    },
    unwatched: (node) => (node as Node).wake?.(),
  });

function link(dep: Node, sub: Node, version: number): void {
  addLink(dep, sub, version);
  dep.onLink?.(dep, sub);
}

/** Creates a node whose value is set with {@linkcode change}. */
export function source<T>(name: string, value: T, owner?: unknown): Node<T> {
  const node = new Node<T>(MUTABLE, name, owner);
  node.value = value;
  node.seen = value;
  return node;
}

/** Creates a lazy, cached value that depends on whatever `run` reads. */
export function computed<T>(name: string, run: () => T, owner?: unknown): Node<T> {
  return new Node(MUTABLE | DIRTY, name, owner, run);
}

/**
 * Creates a node whose `wake` is called when a dependency may have changed. A watcher is woken only
 * once, until `arm`, `skip`, `isStale` or `track` arms it again.
 */
export function watcher(name: string, wake: () => void, owner?: unknown): Node {
  return new Node(DIRTY, name, owner, undefined, wake);
}

/** Returns a node's current value, as a tracked read. Throws if the node's computation threw. */
export function read<T>(node: Node<T>): T {
  const value = peek(node);
  if (node.failed) throw value;
  return value;
}

/** Like `read`, and tracked too, but returns a failed computation's error instead of throwing. */
export function peek<T>(node: Node<T>): T {
  // An untracked read does not refresh a source. `seen` then stays as it was, so a write that is
  // undone afterwards reruns no dependent.
  if (node.flags !== MUTABLE && (node.run !== undefined || reader !== undefined)) refresh(node);
  if (reader !== undefined) relink(node, reader);
  return node.value;
}

/**
 * The fast path of `link`, for a reader that reads the same nodes in the same order as last time.
 * V8 inlines this at every read in a derivation, so the slow path is kept out of it.
 */
function relink(dep: Node, sub: Node): void {
  const next = sub.depsTail === undefined ? sub.deps : sub.depsTail.nextDep;
  if (next === undefined || next.dep !== dep) return link(dep, sub, version);
  next.version = version;
  sub.depsTail = next;
}

/** Sets a source and flags all that depends on it. */
export function change<T>(node: Node<T>, value: T): void {
  const { subs } = node;
  node.value = value;
  if (subs !== undefined) {
    const first = subs.sub as Node;
    if (subs.nextSub !== undefined || first.flags !== (WATCHING | LISTENING)) {
      return invalidate(node);
    }
    // One listener and nothing else is so common that it is worth skipping the propagation for.
    first.flags = PENDING;
    first.wake!();
  }
  node.seen = value;
}

/** Makes a computed value run again when it is next read, and flags all that depends on it. */
export function invalidate(node: Node): void {
  node.flags = MUTABLE | DIRTY;
  if (node.subs !== undefined) propagate(node.subs, false);
}

/** Adds `dep` to a watcher's dependencies. */
export function follow(node: Node, dep: Node): void {
  link(dep, node, ++version);
}

/** Brings a listener's target up to date, and lets the listener be woken again. */
export function arm(listener: Node, target: Node): void {
  listener.flags = WATCHING | LISTENING;
  if (target.flags !== MUTABLE) refresh(target);
}

/** Marks a watcher as stale, and keeps it from being woken. */
export function suspend(node: Node): void {
  node.flags = DIRTY;
}

/** Brings a watcher's dependencies up to date and arms it, as if it had run. */
export function skip(node: Node): void {
  for (const dep of depsOf(node)) refresh(dep);
  node.flags = WATCHING;
}

/** Whether a woken watcher has to run. If not, the watcher is armed again. */
export function isStale(node: Node): boolean {
  if (node.flags & DIRTY || (node.deps !== undefined && checkDirty(node.deps, node))) return true;
  node.flags = WATCHING;
  return false;
}

/**
 * Runs `fn`, and makes what `fn` reads the watcher's dependencies. If `isPure`, a write throws.
 * With `keepsDeps`, the earlier dependencies stay too.
 */
export function track<T>(node: Node, fn: () => T, isPure: boolean, keepsDeps?: boolean): T {
  const outerReader = reader;
  const outerComputing = computing;
  reader = node;
  if (isPure) computing = node;
  if (!keepsDeps) node.depsTail = undefined;
  node.flags = WATCHING | RUNNING;
  version++;
  try {
    return fn();
  } finally {
    reader = outerReader;
    computing = outerComputing;
    unlinkUnusedDeps(node);
    // alien-signals does not wake a watcher for its own writes; it only leaves them flagged.
    node.flags &= ~(RUNNING | RECURSED);
    if (node.flags & (DIRTY | PENDING)) {
      node.flags &= ~WATCHING;
      node.wake!();
    }
  }
}

/** Runs `fn` without linking its reads to anything. */
export function untracked<T>(fn: () => T): T {
  const outer = reader;
  reader = undefined;
  try {
    return fn();
  } finally {
    reader = outer;
  }
}

/** Unlinks a node from all its dependencies. A released node starts from scratch if used again. */
export function release(node: Node): void {
  node.depsTail = undefined;
  unlinkUnusedDeps(node);
  node.flags = node.flags & MUTABLE | DIRTY;
}

/** Returns a node's direct dependencies, in the order that they were read. */
export function depsOf(node: Node): Node[] {
  const deps: Node[] = [];
  for (let at = node.deps; at !== undefined; at = at.nextDep) deps.push(at.dep as Node);
  return deps;
}

/**
 * Visits the sources that a node depends on, directly or through computed values. Some may repeat.
 */
export function forEachSource(node: Node, visit: (source: Node) => unknown): void {
  let computeds: Set<Node> | undefined;
  for (let at = node.deps; at !== undefined; at = at.nextDep) {
    const dep = at.dep as Node;
    if (dep.run === undefined) visit(dep);
    else if (computeds === undefined) computeds = new Set([dep]);
    else computeds.add(dep);
  }
  if (computeds === undefined) return;
  for (const each of computeds) {
    for (const dep of depsOf(each)) {
      if (dep.run) computeds.add(dep);
      else visit(dep);
    }
  }
}

/** Returns what {@linkcode forEachSource} visits, as a list. */
export function sourcesOf(node: Node): Node[] {
  const sources: Node[] = [];
  forEachSource(node, (source) => sources.push(source));
  return sources;
}

/** Brings a node up to date. For a source, that frees the old value in `seen`. */
export function refresh(node: Node): void {
  const { flags } = node;
  if (computing !== undefined) computing.awaiting = node;
  if (flags & RUNNING) throw cycleError(node);
  if (flags & DIRTY || (flags & PENDING && checkDirty(node.deps!, node))) {
    if (update(node) && node.subs !== undefined) shallowPropagate(node.subs);
  } else {
    node.flags &= ~PENDING;
  }
}

/** Brings one flagged node up to date, and says whether its value changed. */
function update(node: Node): boolean {
  if (node.run === undefined) {
    node.flags = MUTABLE;
    const { seen, value } = node;
    node.seen = value;
    return !Object.is(seen, value);
  }
  // Only a cycle leads here with a node that is running or up to date. Returning "changed" makes
  // the dependent read the node, and that read reports the cycle. Running the node instead would
  // create a cycle of links.
  if (node.flags & RUNNING || node.flags === MUTABLE) return true;

  const { value, failed } = node;
  const outerReader = reader;
  const outerComputing = computing;
  reader = node;
  computing = node;
  node.depsTail = undefined;
  node.flags = MUTABLE | RUNNING | DIRTY;
  version++;
  try {
    node.value = node.run();
    node.failed = false;
  } catch (error) {
    node.value = error;
    node.failed = true;
  }
  reader = outerReader;
  computing = outerComputing;
  node.awaiting = undefined;
  // A stack overflow says nothing about the dependencies, so that error is not cached. The flags
  // are set first, since the call of `isOverflow` can overflow the stack too.
  node.flags = MUTABLE | DIRTY | RECURSED;
  if (node.failed && isOverflow(node.value)) return true;
  node.flags = MUTABLE;
  unlinkUnusedDeps(node);
  return failed !== node.failed || !Object.is(value, node.value);
}

/** Unlinks the dependencies that the last run did not read again. */
function unlinkUnusedDeps(node: Node): void {
  let stale = node.depsTail === undefined ? node.deps : node.depsTail.nextDep;
  while (stale !== undefined) {
    const dep = stale.dep as Node;
    stale = unlink(stale, node);
    dep.onLink?.(dep, node);
  }
}

function isOverflow(error: unknown): boolean {
  return error instanceof Error &&
    (error.message.includes("call stack") || error.name === "InternalError");
}

/** The error for a derivation that has come to read itself. It names the members of the cycle. */
function cycleError(start: Node): SetpointError {
  const members = new Set([start]);
  for (const member of members) {
    const deps = depsOf(member);
    const isCurrent = (dep: Node) => !dep.run || dep.flags === MUTABLE;
    // A member that is not running is being checked, and waits for its first flagged dependency.
    const next = member.awaiting ?? deps.find((dep) => !isCurrent(dep));
    if (next) members.add(next);
    // The graph cannot hold a cycle of links. The reader follows the members' other inputs instead,
    // since only a change of those can end the cycle.
    if (reader && member !== reader) {
      for (const dep of deps.filter(isCurrent)) link(dep, reader, version);
    }
  }
  const names = [...members, start].map((member) => member.name);
  return new SetpointError("DERIVATION_CYCLE", `Derivations form a cycle: ${names.join(" → ")}.`);
}
