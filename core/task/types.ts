import type { CancelPolicy, RetryPolicy } from "../module/mod.ts";
import type { Extension, Instance, Runtime } from "../store/mod.ts";
import type { Cancel } from "../timer.ts";

/** What became of a task, or of one attempt. */
export type Outcome = { value: unknown } | { error: unknown };

/** The input of one task: its payload, and in a requirement also its `type`. */
export type TaskInput = Record<string, unknown>;

/** One kind of task, such as the loads of one query: its function and its limits. */
export interface TaskSpec {
  /** What a store with no resolvers calls it in an error, such as "query". */
  noun?: string;
  resolve?(input: TaskInput, context: object): unknown;
  retry?: RetryPolicy;
  timeout?: number;
  concurrency?: number;
  rateLimit?: { runs: number; perMs?: number };
  /** With `"never"`, a task that has begun is not aborted when it is withdrawn. */
  cancel?: CancelPolicy;
  /** A task's identity as a requirement, in place of its input. */
  key?(input: TaskInput): unknown;
}

/** One kind of task in one store. */
export interface TaskKind {
  readonly runtime: Runtime;
  /** The name of the resolver, query or mutation, for errors. */
  readonly name: string;
  readonly spec: TaskSpec;
}

/**
 * Starts one task a microtask later, and gives the way to withdraw it. `onEnd` is called once,
 * unless the task is withdrawn first. A failure is reported, and stays off the console if the caller
 * `takesError`. `onRetry` hears that an attempt has failed and another will follow.
 */
export type TaskRunner = (
  payload: object,
  onEnd: (outcome: Outcome) => void,
  takesError: () => boolean,
  onRetry?: () => void,
) => Cancel;

/** An extension of a store that runs tasks in its own way, as the reconciler runs them as requirements. */
export interface TaskHost extends Extension {
  createTaskRunner(instance: Instance | undefined, name: string, spec: TaskSpec): TaskRunner;
  /** Hears that a task may be asked for in the next microtask. It may only take note. */
  expectTask(): void;
}
