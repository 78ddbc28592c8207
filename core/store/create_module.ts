import { moduleSupport } from "./module_support.ts";
import { MODULE_SUPPORT } from "./spec.ts";
import {
  checkIfPossible,
  type CrossModuleDeps,
  type DerivedValues,
  type EventArguments,
  type ModuleConfig,
  type ModuleDef,
  type ModuleSchema,
  type None,
  type WordedConfig,
} from "../module/mod.ts";

/**
 * Defines a module: its state, what must be true of it, and how to make it so. With `withChecks`
 * or `createSystem`, it throws if the definition shows a mistake.
 *
 * ```ts
 * import { createModule, t } from "@setpoint/core";
 *
 * const thermostat = createModule("thermostat", {
 *   schema: { facts: { celsius: t.number().default(17) } },
 *   constraints: { warm: { when: (facts) => facts.celsius < 20, require: { type: "HEAT" } } },
 *   resolvers: { heat: { requirement: "HEAT", resolve: (_, { facts }) => facts.celsius = 20 } },
 * });
 * ```
 */
export function createModule<
  S extends ModuleSchema,
  D = None,
  H = None,
  const R = Record<string, unknown>,
  C extends CrossModuleDeps = undefined,
>(
  name: string,
  config: ModuleConfig<S, D, H, R, C>,
): ModuleDef<S, DerivedValues<S, D>, EventArguments<S, H>>;
/** Cannot be called. This overload shortens the compiler's errors. */
export function createModule(name: never, config: never): never;
/** Cannot be called. This overload shortens the compiler's errors. */
export function createModule(name: never, config: never, _?: never): never;
/** Accepts nothing that the first form does not. This overload makes compile errors readable. */
export function createModule<
  S extends ModuleSchema,
  D = None,
  H = None,
  const R = Record<string, unknown>,
  C extends CrossModuleDeps = undefined,
  const Given = None,
>(
  name: string,
  config: WordedConfig<S, D, H, R, C, Given>,
): ModuleDef<S, DerivedValues<S, D>, EventArguments<S, H>>;
export function createModule(name: string, config: object): object {
  const module = { ...config, name, [MODULE_SUPPORT]: moduleSupport };
  checkIfPossible(module);
  return module;
}

/** Defines a module once, and returns a function that makes a copy with any name. */
export function createModuleFactory<
  S extends ModuleSchema,
  D = None,
  H = None,
  const R = Record<string, unknown>,
  C extends CrossModuleDeps = undefined,
>(
  config: ModuleConfig<S, D, H, R, C>,
): (name: string) => ModuleDef<S, DerivedValues<S, D>, EventArguments<S, H>>;
/** Cannot be called. This overload shortens the compiler's errors. */
export function createModuleFactory(config: never): never;
/** Cannot be called. This overload shortens the compiler's errors. */
export function createModuleFactory(config: never, _?: never): never;
/** Accepts nothing that the first form does not. This overload makes compile errors readable. */
export function createModuleFactory<
  S extends ModuleSchema,
  D = None,
  H = None,
  const R = Record<string, unknown>,
  C extends CrossModuleDeps = undefined,
  const Given = None,
>(
  config: WordedConfig<S, D, H, R, C, Given>,
): (name: string) => ModuleDef<S, DerivedValues<S, D>, EventArguments<S, H>>;
export function createModuleFactory(config: object): (name: string) => object {
  return (name) => createModule(name, config as never);
}
