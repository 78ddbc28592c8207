import type { Feature } from "../contract/mod.ts";
import type { Runtime } from "../store/mod.ts";
import { explain, inspect } from "./inspection.ts";
import { tracePlugin } from "./trace.ts";

/** Adds `inspect`, `explain` and the `trace` option. */
export const withInspection: Feature<"withInspection"> = { name: "withInspection", install };

function install(runtime: Runtime): void {
  if (runtime.options.trace) runtime.plugins.use(tracePlugin(runtime));
  Object.assign(runtime.store, {
    inspect: () => inspect(runtime),
    explain: (target: unknown) => explain(runtime, target),
  });
}
