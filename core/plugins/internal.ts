/**
 * What other rooms use of the plugins, and users do not.
 *
 * @module
 */
export { checkCounts, checkDurations, checkOption } from "./check_option.ts";
