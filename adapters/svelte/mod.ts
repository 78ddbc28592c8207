/**
 * Functions that give Svelte stores. All but `useWatch`, `useModule` and `provideStore` also work
 * inside `$derived`.
 *
 * @module
 */
export { hydrateFrom as useHydrate } from "../../core/observe/mod.ts";
export * from "../common.ts";
export * from "./effects.ts";
export { useModule as useDirective } from "./effects.ts";
export { provideStore, useStore } from "./provider.ts";
export * from "./queries.ts";
export * from "./reads.ts";
export {
  useDerived as createDerivedsStore,
  useDerived as createDerivedStore,
  useFact as createFactStore,
  useInspect as createInspectStore,
} from "./reads.ts";
