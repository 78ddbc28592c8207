/**
 * Modules and options as the system reads them: the public types with their parameters erased.
 *
 * @module
 */
import type { SetpointError } from "../error.ts";
import type { Values } from "../reconcile/scope.ts";
import type { BoundarySpec, ConstraintSpec, EffectSpec, ResolverSpec } from "../reconcile/spec.ts";
import type { Clock } from "../reconcile/timer.ts";
import type { checkerOf } from "../schema/field.ts";
import type { PluginSpec } from "./plugin_host.ts";

type Fields = Record<string, Parameters<typeof checkerOf>[0]>;

export interface ModuleSpec {
  name: string;
  schema: { facts: Fields; events?: Record<string, Fields>; services?: Fields };
  crossModuleDeps?: object;
  init?(facts: Values): void;
  derive?: Record<string, (facts: Values, derive: Values) => unknown>;
  events?: Record<string, (facts: Values, payload: unknown) => unknown>;
  constraints?: Record<string, ConstraintSpec>;
  resolvers?: Record<string, ResolverSpec>;
  effects?: Record<string, EffectSpec>;
  hooks?: {
    onInit?(system: object): unknown;
    onStart?(system: object): unknown;
    onStop?(system: object): unknown;
    onError?(error: SetpointError): unknown;
  };
}

export interface OptionsSpec {
  module?: ModuleSpec;
  modules?: Record<string, ModuleSpec>;
  plugins?: PluginSpec[];
  services?: Values;
  initialFacts?: object;
  validate?: boolean;
  clock?: Clock;
  tickMs?: number;
  initOrder?: "auto" | "declaration" | string[];
  zeroConfig?: boolean;
  trace?: boolean;
  debug?: { timeTravel?: boolean; maxSnapshots?: number; freeze?: boolean };
  errorBoundary?: BoundarySpec;
}
