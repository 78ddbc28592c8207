/**
 * Svelte stores. Each function takes the system. All but `useWatch` and `useModule` also work
 * outside a component and inside `$derived`.
 *
 * @module
 */
export { takeNews as useHydrate } from "../../core/observe/hydrate.ts";
export * from "../../core/observe/mod.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export {
  useDerived as createDerivedsStore,
  useDerived as createDerivedStore,
  useFact as createFactStore,
  useInspect as createInspectStore,
} from "./reads.ts";
