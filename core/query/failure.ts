import type { SentResponse } from "./entry.ts";

/** The error that a snapshot's row stands for, if any. */
export function failureOf({ error }: SentResponse): Error | null {
  if (error === undefined) return null;
  return new Error(error === true ? "Loading failed on the server." : error);
}
