/**
 * React hooks. Each gives a value that renders the component again when it changes.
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
  useModule,
  useOptimisticUpdate,
  useWatch,
} from "./effects.ts";
export { useHydrate } from "./hydrate.ts";
export { SetpointProvider, type SetpointProviderProps, useStore } from "./provider.ts";
export { useMutation, useQuery } from "./queries.ts";
export { type Loaded, type SuspenseArguments, useSuspenseQuery } from "./suspense_query.ts";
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
export { useSuspenseRequirement } from "./suspense.ts";
export {
  createSystemHooks,
  createSystemManager,
  type ManagedSystem,
  type SystemHooks,
  type SystemManager,
  type SystemStatus,
} from "./system_hooks.ts";

export {
  /** @deprecated Use `useModule`. */
  useModule as useDirective,
} from "./effects.ts";
