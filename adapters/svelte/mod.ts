/**
 * Functions that give Svelte stores. All but `useWatch`, `useModule` and `provideStore` also work
 * inside `$derived`.
 *
 * @module
 */
export { hydrateFrom as useHydrate } from "../../core/observe/mod.ts";
export { shallowEqual, useDispatch, useEvents } from "../../core/observe/mod.ts";
export type {
  AfterDefinition,
  AfterKey,
  AnyQuery,
  AnyStore,
  AnySystem,
  ArgAt,
  ArgOf,
  CallControls,
  CallState,
  CheckedTargets,
  ConstraintInfo,
  ConstraintsOf,
  ControlsAt,
  ControlsOf,
  Equality,
  FactAt,
  FactName,
  Fallback,
  FollowedDerived,
  FollowedFacts,
  Inspectable,
  InspectOptions,
  InspectState,
  KeyOfKind,
  MaybeGetter,
  ModuleArguments,
  Mutation,
  MutationControls,
  MutationControlsAt,
  MutationDefinition,
  MutationKey,
  MutationState,
  MutationStateAt,
  OneOrMany,
  OptimisticArguments,
  OptimisticControls,
  OptimisticState,
  OptimisticStore,
  OptionsOf,
  PagedControls,
  Picked,
  QueryArguments,
  QueryControls,
  QueryGetters,
  QueryKey,
  RestUnless,
  ScopedModule,
  ScopeOptions,
  SelectorState,
  Sent,
  ShownState,
  StateAt,
  StateOf,
  StatusOf,
  StatusOwner,
  SystemWith,
  TargetsIn,
  TimeTravelState,
  Typed,
  TypedSenders,
  TypesFor,
  UseMutationOptions,
  UseQueryOptions,
  WatchCallback,
  WithHistory,
  WithStatus,
} from "../../core/observe/mod.ts";
export {
  type OptimisticUpdateResult,
  useModule,
  useOptimisticUpdate,
  useWatch,
} from "./effects.ts";
export { provideStore, useStore } from "./provider.ts";
export { type MaybeStore, type QueryStores, useMutation, useQuery } from "./queries.ts";
export {
  createTypedHooks,
  type TypedHooks,
  useConstraintStatus,
  useDerived,
  useExplain,
  useFact,
  useInspect,
  useRequirementStatus,
  useSelector,
  useTimeTravel,
} from "./reads.ts";

export {
  /** @deprecated Use `useModule`. */
  useModule as useDirective,
} from "./effects.ts";
export {
  /** @deprecated Use `useDerived`. */
  useDerived as createDerivedsStore,
} from "./reads.ts";
export {
  /** @deprecated Use `useDerived`. */
  useDerived as createDerivedStore,
} from "./reads.ts";
export {
  /** @deprecated Use `useFact`. */
  useFact as createFactStore,
} from "./reads.ts";
export {
  /** @deprecated Use `useInspect`. */
  useInspect as createInspectStore,
} from "./reads.ts";
