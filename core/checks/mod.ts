/**
 * `withChecks`: the checks of modules and options.
 *
 * @module
 */
export { SYSTEM_OPTIONS } from "./check_options.ts";
export { withChecks } from "./with_checks.ts";
