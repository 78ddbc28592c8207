/**
 * Solid primitives. Each takes the system, or an accessor of it, and gives an accessor.
 *
 * @module
 */
export * from "../../core/observe/mod.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export type { Accessor } from "./use_source.ts";
