/**
 * Errors, both as they are thrown and as they are stored.
 *
 * @module
 */
import { SetpointError } from "../../mod.ts";
import type { Outcome } from "./transcript.ts";

/** An error's text is stored, and is sent to the model at a cost in tokens. */
const MAX_MESSAGE_LENGTH = 2000;

/** The outcome of a call or a turn that gave no result. */
export function failure(code: string, message: string): Outcome {
  return { error: { code, message: message.slice(0, MAX_MESSAGE_LENGTH) } };
}

/** The message of anything that can be thrown, or that a provider streams as an error. */
export function messageOf(thrown: unknown): string {
  const error = thrown as { message?: string; error?: { message?: string } } | undefined;
  try {
    return String(error?.message ?? error?.error?.message ?? thrown);
  } catch {
    // An object with no prototype has no `toString`.
    return typeof thrown;
  }
}

/** Thrown by an attempt that must not be repeated, whatever the `retry` policy says. */
export class FinalError extends SetpointError {}

/** Wraps `cause` in a `FinalError`. A `SetpointError`, such as a timeout, keeps its own code. */
export function finalError(code: string, summary: string, cause: unknown): FinalError {
  const finalCode = cause instanceof SetpointError ? cause.code : code;
  return new FinalError(finalCode, `${summary}: ${messageOf(cause)}`, { cause });
}

/** A mistake in an agent's definition. `createAgent` adds the agent's name to the message. */
export class DefinitionError extends Error {}

/** Throws unless `condition` holds. `path` is the option at fault, such as `"billing/maxSteps"`. */
export function checkOption(condition: unknown, path: string, needed: string): asserts condition {
  if (!condition) throw new DefinitionError(`"${path}" needs ${needed}`);
}

/** Throws for a key that is not listed: a misspelt `approve` or `guard` must not be ignored. */
export function checkKeys(path: string, options: object, knownKeys: readonly string[]): void {
  for (const key of Object.keys(options)) {
    checkOption(knownKeys.includes(key), path + key, `to be one of: ${knownKeys.join(", ")}`);
  }
}
