import type { Constraint } from "../requesters/constraint.ts";
import type { Extension, Runtime } from "../../store/mod.ts";
import { reconcilerOf } from "../reconciler_of.ts";
import { checkAfter } from "./check_after.ts";
import { Warnings } from "./warnings.ts";

/** What `withChecks` does for a store that has constraints too. */
export function createConstraintChecks(runtime: Runtime): Extension {
  return {
    onModulesReady(instances) {
      const reconciler = reconcilerOf(runtime);
      if (!reconciler) return;
      const ordered: Constraint[] = [];
      for (const instance of instances) {
        for (const constraint of reconciler.scopeOf(instance).constraints) {
          if (constraint.after.length > 0) ordered.push(constraint);
        }
      }
      if (ordered.length > 0) checkAfter(ordered);
    },
    onCreate() {
      const reconciler = reconcilerOf(runtime);
      if (reconciler) reconciler.warnings = new Warnings(reconciler);
    },
  };
}
