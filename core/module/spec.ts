/**
 * Definitions as the runtime reads them: the public ones with their type parameters erased.
 *
 * @module
 */
import type { ModuleSchema } from "./schema.ts";
import type { ResolverOptions, RetryPolicy } from "./definitions.ts";
import type { Requirement } from "../contract/mod.ts";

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

/** The values of a resolver's `cancel`. */
export type CancelPolicy = NonNullable<ResolverOptions<ModuleSchema, never>["cancel"]>;

export interface ResolverSpec {
  requirement: string | ((requirement: Requirement) => boolean);
  key?(requirement: Requirement): unknown;
  resolve?(requirement: Requirement, context: object): unknown;
  resolveBatch?(requirements: Requirement[], context: object): unknown;
  resolveBatchWithResults?(requirements: Requirement[], context: object): unknown;
  batch?: { enabled?: boolean; windowMs?: number; maxSize?: number };
  cancel?: CancelPolicy;
  timeout?: number;
  concurrency?: number;
  retry?: RetryPolicy;
  rateLimit?: { runs: number; perMs?: number };
}

export interface EffectSpec {
  run(facts: Values, prev: Values | null, context: object): unknown;
  deps?: string[];
}
