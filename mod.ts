/**
 * Declare what must be true of your state, and how to make it so. The runtime does the rest.
 *
 * @module
 */
export { collection, type CollectionField } from "./core/collection/collection.ts";
export { each, type ItemOf } from "./core/collection/each.ts";
export type * from "./core/contract/collection.ts";
export type { FactStore, WithStore } from "./core/contract/fact_store.ts";
export type { HistorySnapshot, TimeTravel } from "./core/contract/history.ts";
export type * from "./core/contract/plugin.ts";
export type * from "./core/contract/recovery.ts";
export type * from "./core/contract/requirement.ts";
export type {
  Inspection as SystemInspection,
  RequirementStatus as RequirementTypeStatus,
} from "./core/contract/requirement.ts";
export type * from "./core/contract/system.ts";
export type * from "./core/contract/targets.ts";
export {
  type ErrorOrigin,
  type ErrorSource,
  SetpointError,
  SetpointError as DirectiveError,
} from "./core/error.ts";
export type { FactChange } from "./core/graph/change_log.ts";
export * from "./core/history/mod.ts";
export * from "./core/module/constraint_builders.ts";
export * from "./core/module/create_module.ts";
export type * from "./core/module/definitions.ts";
export type {
  ConstraintDef as TypedConstraint,
  ConstraintDef as TypedConstraintDef,
  ResolverDef as TypedResolver,
} from "./core/module/definitions.ts";
export * from "./core/module/module_builder.ts";
export type * from "./core/module/schema.ts";
export type { ModuleSchema as Schema } from "./core/module/schema.ts";
export * from "./core/module/typed.ts";
export type * from "./core/module/types.ts";
export { shallowEqual } from "./core/observe/equality.ts";
export { hasPassed } from "./core/reconcile/has_passed.ts";
export type { Clock } from "./core/reconcile/timer.ts";
export * from "./core/schema/t.ts";
export type * from "./core/schema/types.ts";
export * from "./core/system/builder.ts";
export { createSystem } from "./core/system/create_system.ts";
export type * from "./core/system/inference.ts";
export type * from "./core/system/options.ts";
export { createRequirementStatusPlugin, type StatusPlugin } from "./core/system/status_plugin.ts";
export type * from "./core/system/types.ts";
