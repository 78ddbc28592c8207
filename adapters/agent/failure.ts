import type { Outcome } from "./transcript.ts";

/** An error's text is stored, and a model pays to read it. */
const MAX_MESSAGE_LENGTH = 2000;

/** The outcome of something that gave no result. */
export function failure(code: string, message: string): Outcome {
  return { error: { code, message: message.slice(0, MAX_MESSAGE_LENGTH) } };
}

/** The message of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  try {
    return String((thrown as Error | undefined)?.message ?? thrown);
  } catch {
    // An object with no prototype has no `toString`.
    return typeof thrown;
  }
}
