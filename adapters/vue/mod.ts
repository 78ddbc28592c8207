/**
 * Vue composables. Each takes the system, or a ref or getter of it, and gives a ref. They work in
 * any effect scope.
 *
 * @module
 */
export * from "../../core/observe/mod.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export type * from "./types.ts";
