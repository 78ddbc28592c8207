/**
 * `createStore`: modules, events, listeners, lifecycle, errors, plugins and what is busy.
 *
 * @module
 */
export { instanceOf } from "./accessors.ts";
export { createModule, createModuleFactory } from "./create_module.ts";
export { createStore } from "./create_store.ts";
export { dependencyOf, qualify } from "./dependencies.ts";
export { ErrorReporter } from "./error_reporter.ts";
export { destroyedError, invalidSystem, throwUnknown } from "./errors.ts";
export type { Extension } from "./extension.ts";
export { hasFeature, requireFeature } from "./features.ts";
export type { Hooks } from "./hooks.ts";
export type {
  InferDerivations,
  InferEvents,
  InferFacts,
  ObservableKeys,
  SystemEvent,
} from "./inference.ts";
export { Instance } from "./instance.ts";
export { holdFor } from "./lifecycle.ts";
export { callModuleHooks, moduleSupport } from "./module_support.ts";
export { addModules, byFullKey, MODULE_PARTS } from "./modules.ts";
export type {
  AllOf,
  ByKey,
  CommonOptions,
  DebugConfig,
  EitherConfig,
  HistoryConfig,
  Modules,
  NamespacedConfig,
  ServicesOption,
  SystemConfig,
} from "./options.ts";
export { admitFacts, applyFacts, checkFacts } from "./outside_data.ts";
export type { MutationDefaults, QueryDefaults, RequestOptions } from "./query_defaults.ts";
export type { KeySet, RunKeys, RunKeyStorage } from "./run_keys.ts";
export { RUNTIME, Runtime, runtimeOf } from "./runtime.ts";
export { noteNewShape } from "./shape.ts";
export type { ModuleSpec, OptionsSpec } from "./spec.ts";
export { StoreFacade } from "./store.ts";
export type {
  CreateStore,
  FeatureMembers,
  FeatureNames,
  Features,
  ModuleRegistry,
  NamespacedStore,
  OptionFeatures,
  StoreConfig,
  StoreWith,
} from "./store_types.ts";
export { notSettled, onChanges, settle, subscribe, watch, when } from "./subscriptions.ts";
export type {
  CreateSystem,
  DerivedOf,
  EventsOf,
  NamespacedSystem,
  NamespacedTypes,
  Prefixed,
  SingleModuleSystem,
  TypesOf,
} from "./types.ts";
export { isWaitingRows, standaloneNames } from "./waiting_rows.ts";
