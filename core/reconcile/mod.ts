export { openHandover } from "./handover/handover.ts";
export {
  errorFrom,
  errorOf,
  isUnfinished,
  newSavedKey,
  wasInFlight,
} from "./handover/saved_work.ts";
export type { SavedWork } from "./handover/saved_work.ts";
export { gateStarts } from "./handover/start_gates.ts";
export type { StartGate } from "./handover/start_gates.ts";
export type { Handover, HandoverOptions, SavedState } from "./handover/types.ts";
export type { ResolverSpec } from "./spec.ts";
