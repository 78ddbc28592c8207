import { type Instance, requireFeature } from "../store/mod.ts";
import type { RetryPolicy } from "../module/mod.ts";
import type { Cancel } from "../timer.ts";

/** What became of a task. */
export type Outcome = { value: unknown } | { error: unknown };

/** The input of one task: its kind as `type`, and a payload beside that. */
export interface TaskInput {
  type: string;
  [field: string]: unknown;
}

/** One kind of task, such as the loads of one query: its function and its limits. */
export interface TaskSpec {
  resolve?(input: TaskInput, context: object): unknown;
  retry?: RetryPolicy;
  timeout?: number;
  concurrency?: number;
  rateLimit?: { runs: number; perMs?: number };
  /** With `"never"`, a task that has begun is left to finish. */
  cancel?: "withdrawn" | "stale" | "never";
  /** A task's identity, in place of its input. */
  key?(input: TaskInput): unknown;
}

/**
 * Starts one task of a kind, and gives the way to withdraw it. A failure is reported, and stays off
 * the console if a caller `takesError`.
 */
export type TaskRunner = (
  payload: object,
  onEnd: (outcome: Outcome) => void,
  takesError: () => boolean,
) => Cancel;

/** An extension of a store that runs tasks in its own way, as the reconciler runs them as requirements. */
export interface TaskHost {
  createTaskRunner(instance: Instance, name: string, spec: TaskSpec): TaskRunner;
}

/** What runs one kind of task for a module. */
export function taskRunnerFor(instance: Instance, name: string, spec: TaskSpec): TaskRunner {
  const { runtime } = instance;
  requireFeature(runtime, "withConstraints", `"${name}"`);
  const host = runtime.extensions.find((extension) => "createTaskRunner" in extension) as TaskHost;
  return host.createTaskRunner(instance, name, spec);
}
