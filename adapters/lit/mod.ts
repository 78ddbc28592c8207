/**
 * Lit's reactive controllers. Each takes the host, then the store or a function that gives it.
 *
 * @module
 */
export { hydrateFrom as useHydrate } from "../../core/observe/mod.ts";
export * from "../common.ts";
export * from "./access.ts";
export * from "./effects.ts";
export * from "./factories.ts";
export { createSelector as createDirectiveSelector } from "./factories.ts";
export {
  provideStore,
  storeContext,
  systemContext,
  systemContext as directiveContext,
  useStore,
} from "./provider.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export { SelectorController as DirectiveSelectorController } from "./reads.ts";
export type { Host, ValueController } from "./value_controller.ts";
