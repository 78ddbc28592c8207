/**
 * Constraints, resolvers and effects, as users write them.
 *
 * @module
 */
import type {
  Derived,
  Loose,
  ModuleSchema,
  RequirementOf,
  Services,
  VisibleFacts,
  WritableFacts,
} from "./schema.ts";

/** A function of a module's state, which must not write. */
export type Reader<S extends ModuleSchema, C, Result> = (
  facts: Readonly<VisibleFacts<S, C>>,
  derive: Derived<S>,
) => Result;

/**
 * A constraint's `require`. `S extends unknown` is always true. It makes the compiler infer the
 * schema first, without which the literal types that the function returns would be widened.
 */
export type Requiring<S extends ModuleSchema, R = RequirementOf<S>, C = undefined> =
  | Wanted<R>
  | (S extends unknown ? Reader<S, C, Wanted<R>> : never);

/** One requirement, a list, or none. */
export type Wanted<R> = R | readonly (R | null | undefined | false)[] | null | undefined;

/** What a constraint has beside `require` and `bind`. */
export interface ConstraintOptions<S extends ModuleSchema, C = undefined> {
  /** Whether something has to be done. If `when` is async, outdated results are ignored. */
  when: Reader<S, C, unknown>;
  /** Higher starts first. 0 by default. */
  priority?: number;
  /**
   * This constraint's work waits while the named constraints are evaluating or have work under way.
   */
  after?: readonly string[];
  /** More facts and derivations to depend on: those that an async `when` reads after `await`. */
  deps?: readonly string[];
  /** Marks `when` as async. This is optional, since a returned promise is recognised anyway. */
  async?: boolean;
  /** How long an async `when` may take, in ms. 5,000 by default. */
  timeout?: number;
  /** How long a requirement must stay wanted before it runs, in ms. */
  debounce?: number;
  /** Runs the requirements again this many ms after each run has ended, while they are wanted. */
  every?: number;
}

/** A condition, and what must be done while it holds. */
export type ConstraintDef<S extends ModuleSchema, R = RequirementOf<S>, C = undefined> =
  & ConstraintOptions<S, C>
  & (
    | { require: Requiring<S, R, C>; bind?: undefined }
    | {
      require: Requiring<S, Unbound<R>, C>;
      /** Returns fields that are merged into each requirement's payload. */
      bind: (facts: Readonly<VisibleFacts<S, C>>) => object;
    }
  );

/**
 * What `each` returns. This is typed as a function so that the compiler infers the schema first,
 * and `facts` needs no annotation. Do not call it.
 */
export interface EachDef<S extends ModuleSchema, C = undefined> {
  /** Carries the schema, and the modules that are read. */
  (never: never): [schema: S, deps: C];
}

/** A requirement whose payload `bind` completes. */
export type Unbound<R> = R extends { type: infer Type } ? Partial<R> & { type: Type } : never;

/** What one attempt of a resolver works with. */
export interface ResolverContext<S extends ModuleSchema> {
  /** The module's facts. Writes are undone if the run is cancelled, and dropped once it has ended. */
  readonly facts: WritableFacts<S>;
  /** The module's derivations. */
  readonly derive: Derived<S>;
  /** What was passed to `createSystem`. */
  readonly services: Services<S>;
  /** Aborts when the attempt is cancelled or times out. */
  readonly signal: AbortSignal;
  /** Counts from 1. */
  readonly attempt: number;
  /** The same across attempts and `retry()`; new each time the requirement becomes wanted. */
  readonly idempotencyKey: string;
  /** Runs the requirement again after this run, if it is still wanted. */
  readonly requeue: () => void;
  /** Makes the attempt's writes so far final. In a durable system it resolves when they are stored. */
  readonly commit: () => Promise<void>;
}

/** How often, and how soon, a failed attempt is repeated. */
export interface RetryPolicy {
  /** Attempts in total. 1 by default. */
  attempts?: number;
  /** How the delay grows. `"none"` by default. */
  backoff?: "none" | "linear" | "exponential";
  /** The first delay, in ms. 100 by default. */
  initialDelay?: number;
  /** The longest delay, in ms. By default 30,000, or `initialDelay` if that is longer. */
  maxDelay?: number;
  /** Takes up to half off each delay, at random. */
  jitter?: boolean;
  /** Whether an error is worth another attempt. */
  shouldRetry?(error: Error, attempt: number): boolean;
  /** How long to wait after `attempt` has failed, in ms. Return `undefined` to use the backoff. */
  delay?(error: Error, attempt: number): number | undefined;
}

/** How one requirement of a batch went. */
export interface BatchResult {
  /** Whether the requirement was met. */
  success: boolean;
  /** Why the requirement was not met. */
  error?: unknown;
}

/** What a resolver has beside `requirement`. It needs one of the three `resolve…` functions. */
export interface ResolverOptions<S extends ModuleSchema, R> {
  /** Meets one requirement. */
  resolve?(requirement: R, context: ResolverContext<S>): unknown;
  /** Meets a batch, which succeeds or fails as a whole. */
  resolveBatch?(requirements: R[], context: ResolverContext<S>): unknown;
  /** Meets a batch, and returns a result for each requirement. Only the failures are retried. */
  resolveBatchWithResults?(
    requirements: R[],
    context: ResolverContext<S>,
  ): readonly BatchResult[] | PromiseLike<readonly BatchResult[]>;
  /** How batches are collected: for `windowMs` (50) from the first arrival, or until `maxSize`. */
  batch?: { enabled?: boolean; windowMs?: number; maxSize?: number };
  /** A requirement's identity, in place of its type and payload. */
  key?(requirement: R): string | number | bigint;
  /**
   * When a run is cancelled. `"withdrawn"`, the default: when someone else makes its requirement
   * unwanted. `"stale"`: also when someone else changes what the run read. `"never"`: a run that
   * has begun always finishes, as a payment must.
   */
  cancel?: "withdrawn" | "stale" | "never";
  /** How long each attempt may take, in ms. */
  timeout?: number;
  /** How many runs may be in flight. The rest queue by priority. */
  concurrency?: number;
  /** What happens after a failed attempt. */
  retry?: RetryPolicy;
  /**
   * At most `runs` starts in any `perMs`. Replaces the automatic throttling of loops. `Infinity` is
   * no limit.
   */
  rateLimit?: { runs: number; perMs?: number };
}

/** How requirements are met. */
export interface ResolverDef<
  S extends ModuleSchema,
  R extends { type: string } = RequirementOf<S>,
> extends ResolverOptions<S, R> {
  /** The type of requirement to handle, or a predicate. The first resolver that matches is used. */
  requirement: R["type"] | RequirementTest<S>;
}

/** Says whether a resolver handles a requirement. */
export type RequirementTest<S> = (requirement: AnyRequirementOf<S>) => boolean;

/** A requirement that a predicate has matched, and whose type is therefore unknown. */
export type AnyRequirementOf<S> = RequirementOf<S> & Record<string, Loose>;

/** What one run of an effect works with. */
export interface EffectContext<S extends ModuleSchema> {
  /** What was passed to `createSystem`. */
  readonly services: Services<S>;
  /** Aborts before the next run, and on stop. */
  readonly signal: AbortSignal;
}

/** A side effect that runs again after each change of the facts that it reads. */
export interface EffectDef<S extends ModuleSchema, C = undefined> {
  /**
   * `prev` is `null` at first, then the facts as of the last run. May return a cleanup function.
   */
  run(
    facts: VisibleFacts<S, C>,
    prev: Readonly<VisibleFacts<S, C>> | null,
    context: EffectContext<S>,
  ): unknown;
  /** The facts and derivations to depend on, instead of those that `run` reads. */
  deps?: readonly string[];
}
