import { type ErrorSource, messageOf, SetpointError } from "../error.ts";
import { guard } from "../graph/mod.ts";
import type { Runtime } from "./runtime.ts";

/** Where every error in user code ends up. */
export class ErrorReporter {
  /**
   * While an error is being reported, whether a caller also receives it, as a throw or a rejection.
   */
  isTaken = false;
  readonly #runtime: Runtime;
  #isReporting = false;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /**
   * Calls every `onError`. If there is none, logs the error, unless a caller receives it
   * (`isTaken`).
   */
  report(error: SetpointError, isTaken = false): void {
    // Only log an error that an `onError` caused, or reporting could loop.
    if (this.#isReporting) return log(error);
    const runtime = this.#runtime;
    const module = error.sourceId ? runtime.locate(error.sourceId)[0]?.module : undefined;
    const listeners = [runtime.options.errorBoundary, module?.hooks, runtime.hooks]
      .filter((listener) => listener?.onError);
    this.#isReporting = true;
    this.isTaken = isTaken;
    runtime.hooks.onErrorSeen?.(error);
    if (listeners.length === 0 && !isTaken) log(error);
    for (const listener of listeners) guard(() => listener!.onError!(error), log);
    this.#isReporting = false;
    this.isTaken = false;
  }

  /**
   * Wraps and reports what user code threw. If that was a `SetpointError`, its code is kept. `noun`
   * is what the message calls the source.
   */
  reportThrown(
    source: ErrorSource,
    sourceId: string,
    cause: unknown,
    isTaken?: boolean,
    noun: string = source,
  ): SetpointError {
    const error = new SetpointError(
      cause instanceof SetpointError ? cause.code : "USER_CODE_FAILED",
      `The ${noun} "${sourceId}" failed: ${messageOf(cause)}`,
      { source, sourceId, cause },
    );
    this.report(error, isTaken);
    return error;
  }
}

function log(error: unknown): void {
  console.error(error);
}
