import { messageOf, SetpointError } from "../error.ts";

/** Throws unless an option, named as in `"loggingPlugin's level"`, is what it has to be. */
export function checkOption(fits: boolean, name: string, expected: string, value: unknown): void {
  if (fits) return;
  throw new SetpointError(
    "INVALID_OPTION",
    `${name} must be ${expected}, not ${messageOf(value)}.`,
  );
}
