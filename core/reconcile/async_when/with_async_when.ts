import type { Feature } from "../../contract/mod.ts";
import type { Extension, Runtime } from "../../store/mod.ts";
import { reconcilerOf } from "../reconciler_of.ts";
import { clearConditions } from "./condition_queue.ts";
import { noteChange, renewAfterGap } from "./gaps.ts";
import { afterCalls, defersStart, mayClaim } from "./open_conditions.ts";
import { takeVerdict } from "./results.ts";

/** Lets a constraint's `when` return a promise. */
export const withAsyncWhen: Feature<"withAsyncWhen"> = { name: "withAsyncWhen", install };

/** What the reconciler calls, in a store that has the feature. */
export const asyncWhen = {
  take: takeVerdict,
  clear: clearConditions,
  after: afterCalls,
  defersStart,
  mayClaim,
  noteChange,
  renewAfterGap,
};

const EXTENSION: Extension = {
  onCreate(runtime) {
    const reconciler = reconcilerOf(runtime);
    if (reconciler) reconciler.asyncWhen = asyncWhen;
  },
};

function install(runtime: Runtime): void {
  runtime.extensions.push(EXTENSION);
}
