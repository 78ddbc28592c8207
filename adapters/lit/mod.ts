/**
 * Lit's reactive controllers. Each takes the host, then the store or a function that gives it.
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
export { createTypedHooks, getDerived, getFact, type TypedHooks, useTimeTravel } from "./access.ts";
export {
  ModuleController,
  OptimisticUpdateController,
  SystemController,
  WatchController,
} from "./effects.ts";
export {
  createConstraintStatus,
  createDerived,
  createExplain,
  createFact,
  createInspect,
  createModule,
  createOptimisticUpdate,
  createRequirementStatus,
  createSelector,
  createWatch,
} from "./factories.ts";
export { provideStore, storeContext, systemContext, useStore } from "./provider.ts";
export {
  createMutation,
  createQuery,
  type DefinedMutationController,
  type DefinedQueryController,
  MutationController,
  QueryController,
  type QueryControllerArguments,
} from "./queries.ts";
export {
  ConstraintStatusController,
  DerivedController,
  ExplainController,
  FactController,
  InspectController,
  RequirementStatusController,
  SelectorController,
  TimeTravelController,
} from "./reads.ts";
export type { Host, ValueController } from "./value_controller.ts";

export {
  /** @deprecated Use `storeContext`. */
  systemContext as directiveContext,
} from "./provider.ts";
export {
  /** @deprecated Use `createSelector`. */
  createSelector as createDirectiveSelector,
} from "./factories.ts";
export {
  /** @deprecated Use `SelectorController`. */
  SelectorController as DirectiveSelectorController,
} from "./reads.ts";
