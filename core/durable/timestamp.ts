import { valueKey } from "../graph/mod.ts";

/** A Date or a number as ms since the epoch, or `undefined` if the value is no time. */
export function toTimestamp(value: unknown): number | undefined {
  const ms = value instanceof Date ? value.getTime() : value;
  // Adding 0 turns -0, which is another key but the same in JSON, into 0.
  return Number.isFinite(ms) ? ms as number + 0 : undefined;
}

/** Names a value that {@linkcode toTimestamp} refused, for an error's message. */
export function describeNonTime(value: unknown): string {
  if (value instanceof Date) return "an invalid Date";
  if (value instanceof Promise) return "a promise";
  return valueKey(value).slice(0, 60);
}
