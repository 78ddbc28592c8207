/**
 * Solid primitives. They give accessors, and take accessors as well as values.
 *
 * @module
 */
export { shallowEqual, useDispatch, useEvents } from "../../core/observe/mod.ts";
export type {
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
export {
  type Rendered,
  SetpointProvider,
  type SetpointProviderProps,
  useStore,
} from "./provider.ts";
export { type Accessors, useMutation, useQuery } from "./queries.ts";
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
export type { Accessor } from "./use_source.ts";

export {
  /** @deprecated Use `useModule`. */
  useModule as useDirective,
} from "./effects.ts";
