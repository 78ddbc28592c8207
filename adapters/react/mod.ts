/**
 * React hooks. Each takes the system, and gives a value that renders the component again when it
 * changes.
 *
 * @module
 */
export * from "../../core/observe/mod.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export * from "./hydrate.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export * from "./suspense.ts";
export * from "./system_hooks.ts";
