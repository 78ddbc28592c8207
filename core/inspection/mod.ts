/**
 * `withInspection`: `inspect`, `explain` and traces.
 *
 * @module
 */
export { describeState, explanationOf, stateOf } from "./inspection.ts";
export { withInspection } from "./with_inspection.ts";
