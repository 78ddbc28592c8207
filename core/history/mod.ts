/**
 * `withHistory`: undo, redo and time travel.
 *
 * @module
 */
export { withHistory } from "./with_history.ts";
