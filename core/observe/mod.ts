/**
 * What the framework adapters share: sources of values, and the logic behind each hook.
 *
 * @module
 */
export { constraintSource, explainSource, inspectSource, statusSource } from "./activity.ts";
export { capture, type FactState, withoutCancelled } from "./edit.ts";
export { shallowEqual } from "./equality.ts";
export { type FieldFramework, useMutationFields, useQueryFields } from "./field_hooks.ts";
export { wouldWant } from "./forecast.ts";
export { hydrateFrom, type Sent } from "./hydrate.ts";
export { type DefinitionOrKey, findView, isDefinition } from "./lookup.ts";
export { createMutationObserver } from "./mutation_observer.ts";
export { createOptimistic } from "./optimistic.ts";
export { requireProvided, startOnce } from "./provider.ts";
export {
  createQueryObserver,
  type MountRules,
  type ObservedQuery,
  queryControls,
  type QueryRequest,
  queryRequest,
} from "./query_observer.ts";
export { hasJustLoaded, suspendFor } from "./query_suspense.ts";
export type {
  AfterDefinition,
  AfterKey,
  AnyQuery,
  ArgAt,
  ArgOf,
  CallControls,
  CallState,
  ControlsAt,
  ControlsOf,
  FactAt,
  KeyOfKind,
  MutationControls,
  MutationControlsAt,
  MutationDefinition,
  MutationKey,
  MutationState,
  MutationStateAt,
  OptionsOf,
  PagedControls,
  QueryArguments,
  QueryControls,
  QueryGetters,
  QueryKey,
  RestUnless,
  ShownState,
  StateAt,
  StateOf,
  UseMutationOptions,
  UseQueryOptions,
} from "./query_types.ts";
export { rebase } from "./rebase.ts";
export { remoteOf, setRemote, type UpdatePhase } from "./remote.ts";
export { createScope, followScope, partSource } from "./scope.ts";
export { selectFrom, Selection, selectorSource, withDefault } from "./selector.ts";
export { useDispatch, useEvents } from "./senders.ts";
export { observeStore } from "./server_copy.ts";
export { observe, type Source } from "./source.ts";
export { noteShown } from "./suspense_loops.ts";
export { timeTravelSource } from "./time_travel.ts";
export { tolerant } from "./tolerant.ts";
export type {
  AnyStore,
  AnySystem,
  CheckedTargets,
  ConstraintInfo,
  ConstraintsOf,
  Equality,
  FactName,
  Fallback,
  FollowedDerived,
  FollowedFacts,
  Inspectable,
  InspectOptions,
  InspectState,
  MaybeGetter,
  ModuleArguments,
  Mutation,
  OneOrMany,
  OptimisticArguments,
  OptimisticControls,
  OptimisticState,
  OptimisticStore,
  Picked,
  ScopedModule,
  ScopeOptions,
  SelectorState,
  StatusOf,
  StatusOwner,
  SystemWith,
  TargetsIn,
  TimeTravelState,
  Typed,
  TypedSenders,
  TypesFor,
  WatchCallback,
  WithHistory,
  WithStatus,
} from "./types.ts";
export { current, namesOf, recordOf, setFact, valueSource, watchFromNow } from "./values.ts";
