/**
 * What a client of `chatResponse` is shown of an error, unless the app says otherwise.
 *
 * @module
 */
import type { AgentError } from "./transcript.ts";
import { ACTS_HEADING } from "./turn.ts";

/** The agent or a guard words these. Any other error quotes what was thrown, which may be secret. */
const SHOWN_CODES = [
  ...["DENIED", "STOPPED", "UNKNOWN_TOOL", "INVALID_INPUT", "INVALID_ANSWER", "REPLY_CUT_OFF"],
  ...["BUDGET_SPENT", "TOO_MANY_STEPS", "GUARD_REFUSED", "TIMEOUT", "CRASH_LOOP"],
];

const REPLACEMENTS = new Map([
  ["MODEL_FAILED", "The model failed."],
  ["TOOL_FAILED", "The tool failed."],
  ["GUARD_FAILED", "A guard failed."],
  ["INVALID_RESULT", "The tool ran, but its result was too large or could not be stored."],
]);

/** An error's message, without anything that a model, a tool or a guard threw. */
export function defaultErrorText({ code, message }: AgentError): string {
  if (SHOWN_CODES.includes(code)) return message.split(ACTS_HEADING)[0];
  return REPLACEMENTS.get(code) ?? "Something went wrong on the server.";
}
