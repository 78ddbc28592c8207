import type { Runtime } from "../store/mod.ts";
import type { Reconciler } from "./reconciler.ts";

/** A store's reconciler, if it has `withConstraints`. Asking brings none of its code into a bundle. */
export function reconcilerOf(runtime: Runtime): Reconciler | undefined {
  return runtime.extensions.find((extension): extension is Reconciler => "works" in extension);
}
