/**
 * Running one async function: attempts, backoff, timeout, abort and limits.
 *
 * @module
 */
export { keyOf, newKey } from "./keys.ts";
export { delayAfter, worthRetrying } from "./retry.ts";
export {
  type Outcome,
  type TaskHost,
  type TaskRunner,
  taskRunnerFor,
  type TaskSpec,
} from "./runner.ts";
