/**
 * Definitions as the reconciler reads them: the public ones with their type parameters erased.
 *
 * @module
 */
import type { SetpointError } from "../error.ts";
import type { FactChange } from "../graph/change_log.ts";
import type { Values } from "./scope.ts";

export interface Requirement {
  type: string;
  [field: string]: unknown;
}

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
}

export interface BatchResult {
  success: boolean;
  error?: unknown;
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
  retry?: {
    attempts?: number;
    backoff?: "none" | "linear" | "exponential";
    initialDelay?: number;
    maxDelay?: number;
    jitter?: boolean;
    shouldRetry?(error: unknown, attempt: number): boolean;
  };
}

export interface EffectSpec {
  run(facts: Values, prev: Values | null, context: object): unknown;
  deps?: string[];
}

export type RecoveryStrategy = "skip" | "retry" | "retry-later" | "disable" | "throw";

type Strategy = RecoveryStrategy | ((error: SetpointError, id: string) => RecoveryStrategy | void);

export interface BoundarySpec {
  onConstraintError?: Strategy;
  onResolverError?: Strategy;
  onEffectError?: Strategy;
  onDerivationError?: Strategy;
  onError?(error: SetpointError): unknown;
  retryLater?: { delayMs?: number; maxRetries?: number };
}

export interface WantedRequirement {
  id: string;
  requirement: Requirement;
  fromConstraint: string;
}

export interface RequirementStatus {
  pending: number;
  inflight: number;
  failed: number;
  isLoading: boolean;
  hasError: boolean;
  lastError: Error | null;
}

/** The hooks of all plugins, merged. The last two are for the library's own. */
export interface Hooks {
  onInit?(system: object): unknown;
  onStart?(system: object): unknown;
  onStop?(system: object): unknown;
  onDestroy?(system: object): unknown;
  onFactSet?(key: string, value: unknown, prev: unknown): unknown;
  onFactsBatch?(changes: FactChange[]): unknown;
  onEvent?(event: { type: string; [field: string]: unknown }): unknown;
  onDerivationCompute?(id: string, value: unknown): unknown;
  onReconcileStart?(): unknown;
  onReconcileEnd?(): unknown;
  onConstraintEvaluate?(id: string, active: boolean): unknown;
  onConstraintError?(id: string, error: unknown): unknown;
  onRequirementCreated?(req: WantedRequirement): unknown;
  onRequirementMet?(req: WantedRequirement, resolverId: string): unknown;
  onRequirementCanceled?(req: WantedRequirement): unknown;
  onResolverStart?(resolverId: string, req: WantedRequirement): unknown;
  onResolverComplete?(resolverId: string, req: WantedRequirement, duration: number): unknown;
  onResolverError?(resolverId: string, req: WantedRequirement, error: unknown): unknown;
  onResolverRetry?(
    resolverId: string,
    req: WantedRequirement,
    attempt: number,
    error: unknown,
  ): unknown;
  onResolverCancel?(resolverId: string, req: WantedRequirement): unknown;
  onEffectRun?(id: string): unknown;
  onEffectError?(id: string, error: unknown): unknown;
  onSnapshot?(snapshot: object): unknown;
  onTimeTravel?(from: number, to: number): unknown;
  onTraceComplete?(entry: object): unknown;
  onError?(error: SetpointError): unknown;
  onErrorRecovery?(error: SetpointError, strategy: RecoveryStrategy): unknown;
  /** After the module's `init`, in the same batch, and before its constraints run. */
  onModuleRegister?(namespace: string): unknown;
  /** While the module's facts can still be read. */
  onModuleUnregister?(namespace: string): unknown;
}
