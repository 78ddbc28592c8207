/**
 * `withConstraints`: constraints, requirements, runs and statuses.
 *
 * @module
 */
export { inputsOf } from "./changes/run_dependencies.ts";
export { warnings } from "./checks/warnings.ts";
export { IdTable } from "./containers/id_table.ts";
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
export { reconcilerOf } from "./reconciler_of.ts";
export { Constraint } from "./requesters/constraint.ts";
export { identify, payloadKey } from "./requesters/identity.ts";
export { Requester } from "./requesters/requester.ts";
export { firstRequester } from "./requirements/demand.ts";
export { Work } from "./requirements/work.ts";
export { retry } from "./retry.ts";
export { withRunKeys } from "./run_keys/with_run_keys.ts";
export { Attempt } from "./running/attempt.ts";
export { heldBy } from "./starting/start_queue.ts";
export { IDLE, namesOf, type Phase, phaseOf, statusIn } from "./status/phase.ts";
export { createRequirementStatusPlugin, type StatusPlugin } from "./status/status_plugin.ts";
export { StatusSignal } from "./status/status_signal.ts";
export { statusesOf } from "./status/statuses.ts";
export { isRequirement, locateScope, placeOf, select } from "./target.ts";
export { hasPassed } from "./time/has_passed.ts";
export { timeRules } from "./time/time_rules.ts";
export { cancelUndoableRuns, parkWaiting } from "./time_travel.ts";
export { withConstraints } from "./with_constraints.ts";
