import { messageOf, SetpointError } from "../../error.ts";
import { guard, untracked } from "../../graph/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import type { Settings } from "./options.ts";
import type { Fields } from "./record.ts";

/** Tells the user what happened, through callbacks that can harm nothing. */
export class Reporter {
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  /** The last message on each subject that is still going wrong. */
  readonly #troubles = new Map<unknown, string>();

  constructor(runtime: Runtime, settings: Settings) {
    this.#runtime = runtime;
    this.#settings = settings;
  }

  /**
   * Reports an error, and gives it. Trouble that every save would meet again has a `subject`, and is
   * reported once until that is `resolved`. Otherwise an `onError` that counts errors in a fact would
   * cause one failed save after another.
   */
  report(code: string, message: string, subject?: unknown, cause?: unknown): SetpointError {
    const { key, onError } = this.#settings;
    const error = new SetpointError(code, `Storage key "${key}": ${message}.`, {
      source: "plugin",
      sourceId: "persistence",
      ...cause !== undefined && { cause },
    });
    if (this.#troubles.get(subject) === message) return error;
    if (subject) this.#troubles.set(subject, message);
    if (onError) this.#guard(() => onError(error));
    else this.#runtime.errors.report(error);
    return error;
  }

  resolved(subject: unknown): void {
    this.#troubles.delete(subject);
  }

  /** Gives what `encode` does, or reports that the fact or row with that key cannot be stored. */
  encoding<T>(key: string, encode: () => T): T | undefined {
    try {
      const encoded = encode();
      this.resolved(key);
      return encoded;
    } catch (error) {
      const message = `"${key}" is not saved. ${messageOf(error)}. Change or exclude it`;
      this.report("NOT_SERIALIZABLE", message, key);
    }
  }

  badRow(name: string, reason: unknown): void {
    const message = `the row "${name}" is skipped, and left as it is: ${messageOf(reason)}`;
    this.report("INVALID_STORED_FACT", message, name);
  }

  loadFailed(cause: unknown): SetpointError {
    const outcome = "The stored text is left as it is, so nothing will be saved";
    return this.#failed(
      "STORAGE_READ_FAILED",
      `cannot load: ${messageOf(cause)}. ${outcome}`,
      cause,
    );
  }

  saveFailed(cause: unknown, subject: unknown, row?: string): SetpointError {
    const action = row ? `cannot save the row "${row}"` : "cannot save";
    const message = `${action}: ${messageOf(cause)}. The next change tries again`;
    return this.#failed("STORAGE_WRITE_FAILED", message, cause, subject);
  }

  tell(hook: "onRestore" | "onSave", facts: Fields): void {
    this.#guard(() => this.#settings[hook]?.(facts));
  }

  /** One of our own errors lends the report its code. */
  #failed(code: string, message: string, cause: unknown, subject?: unknown): SetpointError {
    return cause instanceof SetpointError
      ? this.report(cause.code, message, subject, cause.cause)
      : this.report(code, message, subject, cause);
  }

  #guard(callback: () => unknown): void {
    const report = (error: unknown) =>
      this.#runtime.errors.reportThrown("plugin", "persistence", error);
    guard(() => untracked(callback), report);
  }
}
