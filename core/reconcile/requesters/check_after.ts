import { invalidSystem } from "../../store/mod.ts";
import type { Constraint } from "./constraint.ts";

/** Throws if an `after` list names no constraint, or leads back to its own. */
export function checkAfter(added: Constraint[]): void {
  const checked = new Set<Constraint>();
  const visit = (constraint: Constraint, path: string[]) => {
    const { id, after, reconciler } = constraint;
    if (after.length === 0 || checked.has(constraint)) return;
    const next = [...path, id];
    if (path.includes(id)) throw invalidSystem(`"after" forms a cycle: ${next.join(" → ")}.`);
    for (const otherId of after) {
      const other = reconciler.constraints.get(otherId);
      if (other) visit(other, next);
      // An older constraint may name one whose module has been unregistered since.
      else if (added.includes(constraint)) {
        throw invalidSystem(`Constraint "${id}" comes after "${otherId}", which does not exist.`);
      }
    }
    checked.add(constraint);
  };
  for (const constraint of added) visit(constraint, []);
}
