/** Calls user code, and passes an exception or a rejection to `onError`. */
export function guard(fn: () => unknown, onError: (error: unknown) => void): void {
  try {
    catchRejection(fn(), onError);
  } catch (error) {
    onError(error);
  }
}

/** If `result` is a promise, passes its rejection to `onError`. */
export function catchRejection(result: unknown, onError: (error: unknown) => void): void {
  if (isThenable(result)) result.then(undefined, onError);
}

/** Whether user code returned a promise. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}
