import { messageOf, SetpointError } from "../error.ts";

/** Throws unless an option, named as in `"loggingPlugin's level"`, is what it has to be. */
export function checkOption(fits: boolean, name: string, expected: string, value: unknown): void {
  if (fits) return;
  throw new SetpointError(
    "INVALID_OPTION",
    `${name} must be ${expected}, not ${messageOf(value)}.`,
  );
}

/** Checks options of `owner` that count something. */
export function checkCounts(owner: string, counts: Record<string, number>): void {
  for (const [name, count] of Object.entries(counts)) {
    const fits = Number.isInteger(count) && count > 0;
    checkOption(fits, `${owner}'s ${name}`, "a whole number above 0", count);
  }
}

/** Checks options of `owner` that are lengths of time. */
export function checkDurations(owner: string, durations: Record<string, number>): void {
  for (const [name, ms] of Object.entries(durations)) {
    checkOption(typeof ms === "number" && ms >= 0, `${owner}'s ${name}`, "0 ms or more", ms);
  }
}

/** Checks optional callbacks of `owner`, which would otherwise fail only when they are needed. */
export function checkCallbacks(owner: string, callbacks: Record<string, unknown>): void {
  for (const [name, callback] of Object.entries(callbacks)) {
    const fits = !callback || typeof callback === "function";
    checkOption(fits, `${owner}'s ${name}`, "a function", callback);
  }
}
