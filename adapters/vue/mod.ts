/**
 * Vue composables. They give refs, take refs or getters as well as values, and work in any effect
 * scope.
 *
 * @module
 */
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
  useHydrate,
  useModule,
  useOptimisticUpdate,
  useWatch,
} from "./effects.ts";
export { provideStore, useStore } from "./provider.ts";
export { type QueryRefs, type Refs, useMutation, useQuery } from "./queries.ts";
export {
  createTypedHooks,
  type RefsByKey,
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
export { type CachedRef, type Given, type ReadonlyRef, type WritableRef } from "./types.ts";

export {
  /** @deprecated Use `useModule`. */
  useModule as useDirective,
} from "./effects.ts";
