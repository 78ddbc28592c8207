/**
 * Vue composables. They give refs, take refs or getters as well as values, and work in any effect
 * scope.
 *
 * @module
 */
export * from "../common.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export { provideStore, useStore } from "./provider.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export type * from "./types.ts";
