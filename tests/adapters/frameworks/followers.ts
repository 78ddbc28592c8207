import { runtimeOf } from "../../../core/store/mod.ts";

/** How many nodes of the graph follow a fact or derivation directly. */
export function followersOf(system: object, key: string): number {
  const nodes = new Set();
  for (let link = runtimeOf(system).node(key).subs; link; link = link.nextSub) nodes.add(link.sub);
  return nodes.size;
}
