import { messageOf, SetpointError } from "../../error.ts";
import { guard, untracked } from "../../graph/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import type { Settings } from "./options.ts";

/** Tells the user what happened, through callbacks that can harm nothing. */
export interface Reporter {
  /**
   * The last message on each subject that is still going wrong. Trouble that every save would meet
   * again is reported once, until it is deleted here. Otherwise an `onError` that counts errors in a
   * fact would cause one failed save after another.
   */
  readonly troubles: Map<unknown, string>;
  /** Reports an error, and gives it. */
  report(code: string, message: string, subject?: unknown, cause?: unknown): SetpointError;
  /** Gives what `encode` does, or reports that the fact or row with that key cannot be stored. */
  encoding<T>(key: string, encode: () => T): T | undefined;
  badRow(name: string, reason: unknown): void;
  loadFailed(cause: unknown): SetpointError;
  saveFailed(cause: unknown, subject: unknown, row?: string): SetpointError;
  /** Calls one of the user's callbacks. */
  call(callback: () => unknown): void;
}

export function createReporter(runtime: Runtime, { key, onError }: Settings): Reporter {
  const troubles = new Map<unknown, string>();

  function call(callback: () => unknown): void {
    const onThrown = (error: unknown) =>
      runtime.errors.reportThrown("plugin", "persistence", error);
    guard(() => untracked(callback), onThrown);
  }

  function report(
    code: string,
    message: string,
    subject?: unknown,
    cause?: unknown,
  ): SetpointError {
    // One of our own errors lends the report its code.
    if (cause instanceof SetpointError) {
      code = cause.code;
      cause = cause.cause;
    }
    const error = new SetpointError(code, `Storage key "${key}": ${message}.`, {
      source: "plugin",
      sourceId: "persistence",
      ...cause !== undefined && { cause },
    });
    if (troubles.get(subject) === message) return error;
    if (subject) troubles.set(subject, message);
    if (onError) call(() => onError(error));
    else runtime.errors.report(error);
    return error;
  }

  return {
    troubles,
    report,
    call,

    encoding(key, encode) {
      try {
        const encoded = encode();
        troubles.delete(key);
        return encoded;
      } catch (error) {
        const message = `"${key}" is not saved. ${messageOf(error)}. Change or exclude it`;
        report("NOT_SERIALIZABLE", message, key);
      }
    },

    badRow(name, reason) {
      const message = `the row "${name}" is skipped, and left as it is: ${messageOf(reason)}`;
      report("INVALID_STORED_FACT", message, name);
    },

    loadFailed(cause) {
      const message = `cannot load: ${messageOf(cause)}. ` +
        "The stored text is left as it is, so nothing will be saved";
      return report("STORAGE_READ_FAILED", message, undefined, cause);
    },

    saveFailed(cause, subject, row) {
      const action = row ? `cannot save the row "${row}"` : "cannot save";
      const message = `${action}: ${messageOf(cause)}. The next change tries again`;
      return report("STORAGE_WRITE_FAILED", message, subject, cause);
    },
  };
}

/** For the rejection of a promise whose error has been reported. */
export function ignoreReported(): void {}
