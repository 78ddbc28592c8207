import { hashOf } from "../../core/graph/hash.ts";
import { LOOP_LIMIT, loopError } from "../../core/graph/listener.ts";
import { Footprint } from "../../core/reconcile/footprint.ts";
import type { Work } from "../../core/reconcile/work.ts";

/**
 * Gives a function that counts a start, and parks the work if it is one too many on the same inputs.
 * The runtime's own count begins afresh after each real wait, and here every start follows one.
 */
export function loopGuard(): (work: Work) => boolean {
  const seen = new Set<string>();
  const starts = new Map<string, [id: string, count: number]>();
  return (work) => {
    const { id, constraint, reconciler } = work;
    // Most requirements start once, so the inputs are not hashed for a first start.
    if (seen.size < seen.add(id).size) return false;
    const key = id + hashOf(constraint.inputs.map((fact) => fact.node.value));
    const count = (starts.get(key)?.[1] ?? 1) + 1;
    starts.set(key, [id, count]);
    if (count <= LOOP_LIMIT) return false;
    work.error = loopError("requirements", starts.values());
    work.park(new Footprint(reconciler, constraint.party), "failed");
    reconciler.boundary.reportThrown("constraint", constraint.id, work.error);
    return true;
  };
}
