import type { Feature } from "../../contract/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import { reconcilerOf } from "../reconciler_of.ts";
import { keepRunKeys } from "./save_before_start.ts";

/**
 * Has `persistencePlugin` store the idempotency key of each `"never"` run, so that a run which a
 * reload interrupts is repeated under the same key.
 */
export const withRunKeys: Feature<"withRunKeys"> = { name: "withRunKeys", install };

function install(runtime: Runtime): void {
  runtime.extensions.push({
    keepRunKeys(storage) {
      const reconciler = reconcilerOf(runtime);
      return reconciler && keepRunKeys(reconciler, storage);
    },
  });
}
