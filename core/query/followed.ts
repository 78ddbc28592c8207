/**
 * Which nodes a watcher follows, directly or through computed values. The graph keeps the links of
 * a computed value that nobody watches, so having readers does not answer that. Only the nodes
 * from which a probe can be reached take part, and they are kept up to date as links come and go.
 *
 * @module
 */
import { depsOf, type Node, source } from "../graph/node.ts";

/** Hears that a probe has gained its first follower, or lost its last. It may only take note. */
export interface Followable {
  schedule(): void;
}

const followed = /* @__PURE__ */ new WeakSet<Node>();

/** A source that never changes, and is read only so that `owner` can tell who follows it. */
export function probe(name: string, owner: Followable): Node {
  const node = source(name, undefined, owner);
  node.onLink = onLink;
  return node;
}

/** Whether a listener, an effect or a constraint follows a probe. */
export function isFollowed(probe: Node): boolean {
  return followed.has(probe);
}

function onLink(dep: Node, sub: Node): void {
  enlist(sub);
  update(dep);
}

/** Has a computed value, and all that read it, take part from now on. */
function enlist(node: Node): void {
  if (!node.run || node.onLink) return;
  node.onLink = onLink;
  for (let at = node.subs; at; at = at.nextSub) enlist(at.sub as Node);
  update(node);
}

function update(node: Node): void {
  let at = node.subsTail;
  while (at && (at.sub as Node).run && !followed.has(at.sub as Node)) at = at.prevSub;
  if (!!at === followed.has(node)) return;
  if (at) followed.add(node);
  else followed.delete(node);
  if (!node.run) return (node.owner as Followable).schedule();
  for (const dep of depsOf(node)) if (dep.onLink) update(dep);
}
