/**
 * The types of modules, their validation, and the builders. `createModule` is in `core/store`.
 *
 * @module
 */
export { checkModule, constraintFault, invalidModule } from "./check_module.ts";
export {
  constraint,
  type ConstraintBuilder,
  when,
  type WhenConstraint,
} from "./constraint_builders.ts";
export { checkIfPossible, checkModulesWith, takeUnchecked } from "./deferred_check.ts";
export type {
  AnyRequirementOf,
  BatchResult,
  ConstraintDef,
  ConstraintOptions,
  EachDef,
  EffectContext,
  EffectDef,
  Reader,
  RequirementTest,
  Requiring,
  ResolverContext,
  ResolverDef,
  ResolverOptions,
  RetryPolicy,
  Unbound,
  Wanted,
} from "./definitions.ts";
export type { ServiceNames, ServicesGiven, WordedConfig, WordedConstraint } from "./mistakes.ts";
export { Backoff, forType, req } from "./requirement_helpers.ts";
export type {
  CrossModuleDeps,
  Derived,
  Facts,
  Loose,
  ModuleSchema,
  None,
  RequirementOf,
  RequirementType,
  Section,
  Services,
  VisibleFacts,
  WritableFacts,
} from "./schema.ts";
export type { CancelPolicy, ConstraintSpec, EffectSpec, ResolverSpec, Values } from "./spec.ts";
export { constraintFactory, resolverFactory, typedConstraint, typedResolver } from "./typed.ts";
export type {
  AnyModule,
  ArgumentFor,
  DeclaredPayloads,
  Derivations,
  DerivedValues,
  EventArguments,
  EventOf,
  HandlerArgument,
  Handlers,
  HookTypes,
  ModuleConfig,
  ModuleDef,
  ModuleHooks,
  ModuleTypes,
  Resolvers,
  Senders,
} from "./types.ts";
