import { keyOf } from "./keys.ts";
import { LazyAbortController } from "./lazy_abort.ts";
import { Task } from "./task.ts";
import type { Outcome, TaskInput } from "./types.ts";

/** What a task is for, and who hears how it goes. */
export interface TaskRequest {
  readonly input: TaskInput;
  onEnd(outcome: Outcome): void;
  onRetry?(): void;
}

/** What a task's function is told. A literal with getters would keep the garbage collector busy. */
class AttemptContext {
  readonly attempt: number;
  readonly services: object;
  readonly #task: QueuedTask;
  readonly #controller: LazyAbortController;

  constructor(task: QueuedTask, controller: LazyAbortController, number: number) {
    this.attempt = number;
    this.services = task.runtime.services;
    this.#task = task;
    this.#controller = controller;
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  get idempotencyKey(): string {
    return keyOf([this.#task], this.#task.runtime.random);
  }
}

/** A task in a store that has no reconciler. An attempt is known by its abort controller. */
export class QueuedTask extends Task<LazyAbortController> {
  /** The bits of its idempotency key, once an attempt has asked for that. */
  declare key: bigint | undefined;
  /** The attempt in flight. */
  attempt: LazyAbortController | undefined;
  #request!: TaskRequest;
  #number = 0;

  begin(request: TaskRequest): void {
    this.#request = request;
    this.#number++;
    this.attempt = new LazyAbortController();
    this.call(this.attempt);
  }

  /** Aborts the attempt in flight, or ends the delay before the next. */
  abort(reason?: unknown): void {
    const { attempt } = this;
    this.attempt = undefined;
    this.clearTimer();
    attempt?.abort(reason);
  }

  protected invoke(attempt: LazyAbortController): unknown {
    return this.spec.resolve!(this.#request.input, new AttemptContext(this, attempt, this.#number));
  }

  protected onOutcome(attempt: LazyAbortController, outcome: Outcome): void {
    if (attempt !== this.attempt) return;
    const request = this.#request;
    this.attempt = undefined;
    this.clearTimer();
    if ("error" in outcome && this.shouldRetry(outcome.error, this.#number)) {
      this.setTimer(this.retryDelay(outcome.error, this.#number), () => this.begin(request));
      request.onRetry?.();
    } else {
      request.onEnd(outcome);
    }
  }

  protected onTimeout(attempt: LazyAbortController, error: Error): void {
    attempt.abort(error);
    this.onOutcome(attempt, { error });
  }
}
