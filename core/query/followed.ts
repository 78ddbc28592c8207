/**
 * Which nodes a watcher follows, directly or through computed values. The graph keeps the links of
 * a computed value that nobody watches, so having readers does not answer that. Only probes and the
 * nodes that lead to one take part, and they are kept up to date as links come and go.
 *
 * @module
 */
import { computed, type Node } from "../graph/mod.ts";

/** Hears that a probe has gained its first follower, or lost its last. It may only take note. */
export interface Followable {
  schedule(): void;
}

/**
 * A computed value that tells `owner` when it begins or ceases to be followed. Following stops
 * there: a probe's followers do not follow the probes that it reads.
 */
export function probe<T>(name: string, run: (this: Node) => T, owner: Followable): Node<T> {
  const node = computed(name, run, owner);
  node.onLink = whileUnfollowed;
  node.wake = tell;
  return node;
}

/** Whether a listener, an effect or a constraint follows a node that takes part. */
export function isFollowed(node: Node | undefined): boolean {
  return node?.onLink === whileFollowed;
}

// Which of these two a node has is all that is kept of it.
function whileUnfollowed(dep: Node, sub: Node): void {
  enlist(sub);
  update(dep);
}

function whileFollowed(dep: Node, sub: Node): void {
  whileUnfollowed(dep, sub);
}

function tell(this: Node): void {
  (this.owner as Followable).schedule();
}

/** Has a computed value, and all that read it, take part from now on. */
function enlist(node: Node): void {
  if (!node.run || node.onLink) return;
  node.onLink = whileUnfollowed;
  for (let at = node.subs; at; at = at.nextSub) enlist(at.sub as Node);
  update(node);
}

function isFollower(sub: Node): boolean {
  return !sub.run || isFollowed(sub) && sub.wake !== tell;
}

function update(node: Node): void {
  let follower = node.subsTail;
  while (follower && !isFollower(follower.sub as Node)) follower = follower.prevSub;
  if (!!follower === isFollowed(node)) return;
  node.onLink = follower ? whileFollowed : whileUnfollowed;
  if (node.wake === tell) return node.wake();
  for (let at = node.deps; at; at = at.nextDep) if ((at.dep as Node).onLink) update(at.dep as Node);
}
