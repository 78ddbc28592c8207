/**
 * Solid primitives. They give accessors, and take accessors as well as values.
 *
 * @module
 */
export * from "../common.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export {
  type Rendered,
  SetpointProvider,
  type SetpointProviderProps,
  useStore,
} from "./provider.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export type { Accessor } from "./use_source.ts";
