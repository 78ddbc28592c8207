/**
 * Running one async function: attempts, backoff, timeout, abort and limits.
 *
 * @module
 */
export { bitsOf, keyOf, newKey, randomKey } from "./keys.ts";
export { LazyAbortController } from "./lazy_abort.ts";
export { Limiter } from "./limiter.ts";
export { retryDelay, shouldRetry } from "./retry.ts";
export { taskHostOf, taskRunnerFor } from "./runner.ts";
export type { Outcome, TaskHost, TaskInput, TaskKind, TaskRunner, TaskSpec } from "./types.ts";
