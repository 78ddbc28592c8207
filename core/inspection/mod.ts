/**
 * `withInspection`: `inspect`, `explain` and traces.
 *
 * @module
 */
export { describeState, explain, explanationOf, inspect, stateOf } from "./inspection.ts";
export { withInspection } from "./with_inspection.ts";
