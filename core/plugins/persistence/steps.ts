import { isThenable } from "../../graph/mod.ts";

/**
 * Work that pauses only for real promises, which an async function cannot do: a sync storage must
 * be read inside `createStore`, and written inside `pagehide`.
 */
export type Steps<T = void> = Generator<PromiseLike<unknown>, T, unknown>;

/** The `await` of {@linkcode Steps}. */
export function* wait<T>(value: T | PromiseLike<T>): Steps<T> {
  return (isThenable(value) ? yield value : value) as T;
}

/** Like `Promise.all`, but a failure is thrown only once all have ended, so that none lands later. */
export function* waitAll<T>(values: (T | PromiseLike<T>)[]): Steps<T[]> {
  if (!values.some(isThenable)) return values as T[];
  yield Promise.allSettled(values);
  return yield* wait(Promise.all(values));
}

/** Runs jobs one at a time, in order. */
export class JobQueue {
  readonly #jobs: (() => void)[] = [];

  /** Runs `steps` after all earlier jobs. Gives a promise only if it has not ended on return. */
  run(steps: Steps, onError: (error: unknown) => void): Promise<void> | undefined {
    let hasEnded = false;
    let resolve: (() => void) | undefined;
    const advance = (step: () => IteratorResult<PromiseLike<unknown>>): void => {
      try {
        const { done, value } = step();
        if (!done) {
          Promise.resolve(value).then(
            (result) => advance(() => steps.next(result)),
            (error) => advance(() => steps.throw(error)),
          );
          return;
        }
      } catch (error) {
        onError(error);
      }
      hasEnded = true;
      resolve?.();
      this.#jobs.shift();
      this.#jobs[0]?.();
    };
    this.#jobs.push(() => advance(() => steps.next()));
    if (this.#jobs.length === 1) this.#jobs[0]();
    if (hasEnded) return;
    return new Promise((done) => {
      resolve = done;
    });
  }
}

/** Gives nothing if `action` throws: for a fault that is reported elsewhere, or does no harm. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
