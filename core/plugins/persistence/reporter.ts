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

  report(code: string, message: string, cause?: unknown): void {
    const { key, onError } = this.#settings;
    const error = new SetpointError(code, `Storage key "${key}": ${message}.`, {
      source: "plugin",
      sourceId: "persistence",
      ...cause !== undefined && { cause },
    });
    if (onError) this.#guard(() => onError(error));
    else this.#runtime.errors.report(error);
  }

  /**
   * Reports trouble that every save would meet again, once until it is `resolved`. Otherwise an
   * `onError` that counts errors in a fact would cause one failed save after another.
   */
  reportOnce(code: string, message: string, cause: unknown, subject: unknown): void {
    if (this.#troubles.get(subject) === message) return;
    this.#troubles.set(subject, message);
    this.report(code, message, cause);
  }

  resolved(subject: unknown): void {
    this.#troubles.delete(subject);
  }

  /** Reports a load that failed, under the code of its cause if that is one of ours. */
  loadFailed(cause: unknown): void {
    this.report(
      cause instanceof SetpointError ? cause.code : "STORAGE_READ_FAILED",
      `cannot load: ${
        messageOf(cause)
      }. The stored text is left as it is, so nothing will be saved`,
      originOf(cause),
    );
  }

  /** Reports a save that failed, likewise. */
  saveFailed(cause: unknown, subject: unknown): void {
    this.reportOnce(
      cause instanceof SetpointError ? cause.code : "STORAGE_WRITE_FAILED",
      `cannot save: ${messageOf(cause)}. The next change tries again`,
      originOf(cause),
      subject,
    );
  }

  tell(hook: "onRestore" | "onSave", facts: Fields): void {
    this.#guard(() => this.#settings[hook]?.(facts));
  }

  #guard(callback: () => unknown): void {
    const report = (error: unknown) =>
      this.#runtime.errors.reportThrown("plugin", "persistence", error);
    guard(() => untracked(callback), report);
  }
}

function originOf(error: unknown): unknown {
  return error instanceof SetpointError ? error.cause : error;
}
