/**
 * Running one async function: attempts, backoff, timeout, abort and limits.
 *
 * @module
 */
export { keyOf, newKey } from "./keys.ts";
export { delayAfter, worthRetrying } from "./retry.ts";
export { taskHostOf, taskRunnerFor } from "./runner.ts";
export type { Outcome, TaskHost, TaskInput, TaskRunner, TaskSpec } from "./types.ts";
