import { hashOf } from "../../core/graph/hash.ts";
import { LOOP_LIMIT, loopError, type Suspect } from "../../core/graph/listener.ts";
import type { Reconciler } from "../../core/reconcile/reconciler.ts";
import type { Work } from "../../core/reconcile/wanting/work.ts";

/**
 * Gives a function that counts a start, and parks the work if it is one too many on the same inputs.
 * The runtime's own count begins afresh after each real wait, and here every start follows one.
 */
export function loopGuard({ starter }: Reconciler): (work: Work) => boolean {
  const seen = new Set<string>();
  const starts = new Map<string, Suspect>();
  return (work) => {
    const { id } = work;
    // Most requirements start once, so the inputs are not hashed for a first start.
    if (seen.size < seen.add(id).size) return false;
    const { inputs } = work.owner;
    const key = id + hashOf(inputs.map((fact) => fact.node.value));
    const count = (starts.get(key)?.count ?? 1) + 1;
    starts.set(key, { name: id, inputs, count });
    if (count <= LOOP_LIMIT) return false;
    starter.stopLoop(work, loopError("requirements", starts.values()));
    return true;
  };
}
