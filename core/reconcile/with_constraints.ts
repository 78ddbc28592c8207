import type { Feature } from "../contract/mod.ts";
import { createSwitches } from "../scheduler/mod.ts";
import type { Runtime } from "../store/mod.ts";
import { Reconciler } from "./reconciler.ts";
import { retry } from "./retry.ts";
import { runOnce } from "./run_once.ts";
import { statusOfTarget } from "./target.ts";

/** Adds constraints and resolvers, `status`, `retry` and `run`, and the error boundary's strategies. */
export const withConstraints: Feature<"withConstraints"> = { name: "withConstraints", install };

function install(runtime: Runtime): void {
  const reconciler = new Reconciler(runtime);
  runtime.extensions.push(reconciler);
  Object.assign(runtime.store, {
    constraints: createSwitches(runtime, "constraint", (id) => reconciler.constraints.get(id)),
    status(target: unknown) {
      reconciler.warnings?.onTarget(reconciler, target);
      return statusOfTarget(reconciler, target);
    },
    retry(target?: unknown) {
      reconciler.warnings?.onTarget(reconciler, target);
      retry(reconciler, target);
    },
    run: (requirement: unknown, options?: { signal?: AbortSignal }) =>
      runOnce(reconciler, requirement, options?.signal),
  });
}
