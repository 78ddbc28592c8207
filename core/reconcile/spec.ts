/**
 * Definitions as the reconciler reads them: the public ones with their type parameters erased.
 *
 * @module
 */
import type { Plugin } from "../contract/plugin.ts";
import type { Requirement } from "../contract/requirement.ts";
import type { SetpointError } from "../error.ts";
import type { RetryPolicy } from "../module/definitions.ts";
import type { Values } from "./scope.ts";

type Required = Requirement | Requirement[] | null | undefined;

export interface ConstraintSpec {
  when(facts: Values, derive: Values): unknown;
  require: Required | ((facts: Values, derive: Values) => Required);
  bind?(facts: Values): object;
  priority?: number;
  after?: string[];
  deps?: string[];
  timeout?: number;
  debounce?: number;
  every?: number;
}

export interface ResolverSpec {
  requirement: string | ((requirement: Requirement) => boolean);
  key?(requirement: Requirement): unknown;
  resolve?(requirement: Requirement, context: object): unknown;
  resolveBatch?(requirements: Requirement[], context: object): unknown;
  resolveBatchWithResults?(requirements: Requirement[], context: object): unknown;
  batch?: { enabled?: boolean; windowMs?: number; maxSize?: number };
  cancel?: "withdrawn" | "stale" | "never";
  timeout?: number;
  concurrency?: number;
  retry?: RetryPolicy;
  rateLimit?: { runs: number; perMs?: number };
}

export interface EffectSpec {
  run(facts: Values, prev: Values | null, context: object): unknown;
  deps?: string[];
}

/** The hooks of all plugins, merged, with a few more for the library's own. */
export interface Hooks extends Plugin {
  /** After the module's `init`, in the same batch, and before its constraints run. */
  onModuleRegister?(namespace: string): unknown;
  /** While the module's facts can still be read. */
  onModuleUnregister?(namespace: string): unknown;
  /** Before a constraint's `when` is called. */
  onConstraintStart?(id: string): unknown;
  /** When an effect's `run` has returned or thrown. */
  onEffectEnd?(id: string): unknown;
  /** Like `onError`, for those who only watch: it leaves the console fallback on. */
  onErrorSeen?(error: SetpointError): unknown;
}
