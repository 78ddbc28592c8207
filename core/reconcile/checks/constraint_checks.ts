import type { Extension, Runtime } from "../../store/mod.ts";
import { reconcilerOf } from "../reconciler_of.ts";
import { Warnings } from "./warnings.ts";

/** What `withChecks` does for a store that has constraints too. */
export function createConstraintChecks(runtime: Runtime): Extension {
  return {
    onCreate() {
      const reconciler = reconcilerOf(runtime);
      if (reconciler) reconciler.warnings = new Warnings(reconciler);
    },
  };
}
