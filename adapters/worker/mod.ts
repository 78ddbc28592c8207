/**
 * Runs a whole system in a Worker, or behind any `MessagePort`, and gives the caller a mirror of it
 * whose reads are synchronous.
 *
 * @module
 */
export { type ConnectOptions, connectSystem, type SystemMirror } from "./connect.ts";
export type { Port } from "./port.ts";
export { type ServeSystem, serveSystem } from "./serve.ts";
