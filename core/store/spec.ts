/**
 * Modules and options as the store reads them: the public types with their parameters erased.
 *
 * @module
 */
import type { SetpointError } from "../error.ts";
import type { Feature } from "../contract/mod.ts";
import type { ConstraintSpec, EffectSpec, ResolverSpec, Values } from "../module/mod.ts";
import type { Fields } from "../schema/mod.ts";
import type { ModuleSupport } from "./module_support.ts";
import type { CommonOptions } from "./options.ts";

/** The key under which a module carries the code that runs it. */
export const MODULE_SUPPORT: unique symbol = /* @__PURE__ */ Symbol();

export interface ModuleSpec {
  [MODULE_SUPPORT]?: ModuleSupport;
  name: string;
  schema: { facts: Fields; events?: Record<string, Fields>; services?: Fields };
  crossModuleDeps?: object;
  init?(facts: Values): void;
  derive?: Record<string, (facts: Values, derive: Values) => unknown>;
  events?: Record<string, (facts: Values, payload: unknown) => unknown>;
  constraints?: Record<string, ConstraintSpec>;
  resolvers?: Record<string, ResolverSpec>;
  effects?: Record<string, EffectSpec>;
  /** Only in a test system: applies the mocks to the resolver of a query or a mutation. */
  mockResolver?(spec: ResolverSpec): ResolverSpec;
  hooks?: {
    onInit?(system: object): unknown;
    onStart?(system: object): unknown;
    onStop?(system: object): unknown;
    onError?(error: SetpointError): unknown;
  };
}

export type ModuleEntry = [namespace: string, module: ModuleSpec];

export interface OptionsSpec extends CommonOptions {
  module?: ModuleSpec;
  modules?: Record<string, ModuleSpec>;
  features?: readonly (Feature | false)[];
  services?: Values;
  initialFacts?: object;
  initOrder?: "auto" | "declaration" | string[];
}
