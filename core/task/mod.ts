/**
 * Running one async function: attempts, backoff, timeout, abort and limits.
 *
 * @module
 */
export { keyOf, newKey } from "./keys.ts";
export { delayAfter, worthRetrying } from "./retry.ts";
export { taskRunnerFor } from "./runner.ts";
export type { Outcome, TaskHost, TaskRunner, TaskSpec } from "./types.ts";
