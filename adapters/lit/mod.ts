/**
 * Lit's reactive controllers. Each takes the host, then the system or a function that gives it.
 *
 * @module
 */
export { takeNews as useHydrate } from "../../core/observe/hydrate.ts";
export * from "../../core/observe/mod.ts";
export * from "./access.ts";
export { systemContext as directiveContext } from "./access.ts";
export * from "./effects.ts";
export * from "./factories.ts";
export { createSelector as createDirectiveSelector } from "./factories.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export { SelectorController as DirectiveSelectorController } from "./reads.ts";
export type { Host, ValueController } from "./value_controller.ts";
