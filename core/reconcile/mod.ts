/**
 * `withConstraints`: constraints, requirements, runs and statuses.
 *
 * @module
 */
export { each, type Expandable, type ItemOf } from "./each/each.ts";
export { openHandover } from "./handover/handover.ts";
export {
  errorFrom,
  errorOf,
  isUnfinished,
  newSavedKey,
  type SavedWork,
  wasInFlight,
} from "./handover/saved_work.ts";
export { gateStarts, type StartGate } from "./handover/start_gates.ts";
export type { Handover, HandoverOptions, OuterLimits, SavedState } from "./handover/types.ts";
export { Reconciler } from "./reconciler.ts";
export { reconcilerOf } from "./reconciler_of.ts";
export { Attempt } from "./running/attempt.ts";
export { StatusSignal } from "./status/gauge.ts";
export { IDLE, namesOf, type Phase, phaseOf, statusIn } from "./status/phase.ts";
export { createRequirementStatusPlugin, type StatusPlugin } from "./status_plugin.ts";
export { Table } from "./table.ts";
export { checked, isRequirement, locateScope, placeOf, retry, select } from "./target.ts";
export { Constraint } from "./wanting/constraint.ts";
export { identify, payloadKey } from "./wanting/identity.ts";
export { type Requester, Work } from "./wanting/work.ts";
export { withConstraints } from "./with_constraints.ts";
