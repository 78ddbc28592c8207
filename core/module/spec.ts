/**
 * Definitions as the runtime reads them: the public ones with their type parameters erased.
 *
 * @module
 */
import type { Requirement } from "../contract/mod.ts";
import type { RetryPolicy } from "./definitions.ts";

/** Values by name: a module's `facts` or `derive` object. */
export type Values = Record<string, unknown>;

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
