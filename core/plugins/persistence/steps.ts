import { isThenable } from "../../graph/mod.ts";

/**
 * Work that pauses only for real promises, which an async function cannot do: a sync storage must
 * be read inside `createStore`, and written inside `pagehide`.
 */
export type Steps<T = void> = Generator<PromiseLike<unknown>, T, unknown>;

/** The `await` of {@linkcode Steps}. */
export function* wait<T>(value: T | PromiseLike<T>): Steps<T> {
  return (isThenable(value) ? yield Promise.resolve(value) : value) as T;
}

/** Like `Promise.all`, but a failure is thrown only once all have ended, so that none lands later. */
export function* waitAll<T>(values: (T | PromiseLike<T>)[]): Steps<T[]> {
  if (!values.some(isThenable)) return values as T[];
  yield Promise.allSettled(values);
  return (yield Promise.all(values)) as T[];
}

/**
 * Runs a job after all earlier ones, and gives a promise only if the job has not ended on return. A
 * job must not throw.
 */
export type JobQueue = (job: Steps) => Promise<void> | undefined;

export function createJobQueue(): JobQueue {
  const starts: (() => void)[] = [];
  return (job) => {
    let hasEnded = false;
    let resolve: (() => void) | undefined;
    const advance = ({ done, value }: IteratorResult<PromiseLike<unknown>>): void => {
      if (!done) {
        value.then((result) => advance(job.next(result)), (error) => advance(job.throw(error)));
        return;
      }
      hasEnded = true;
      resolve?.();
      starts.shift();
      starts[0]?.();
    };
    starts.push(() => advance(job.next()));
    if (starts.length === 1) starts[0]();
    if (hasEnded) return;
    return new Promise((done) => {
      resolve = done;
    });
  };
}

/** Gives nothing if `action` throws: for a fault that is reported elsewhere, or does no harm. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
