/**
 * Running one async function: attempts, backoff, timeout, abort and limits.
 *
 * @module
 */
export { keyOf, newKey } from "./keys.ts";
export { LazyAbortController } from "./lazy_abort.ts";
export { Limiter } from "./limiter.ts";
export { delayAfter, worthRetrying } from "./retry.ts";
export { taskRunnerFor } from "./runner.ts";
export { Task } from "./task.ts";
export type { Outcome, TaskHost, TaskRunner, TaskSpec } from "./types.ts";
