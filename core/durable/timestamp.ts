/** A Date or a number as ms since the epoch, or `undefined` if the value is no time. */
export function toTimestamp(value: unknown): number | undefined {
  const ms = value instanceof Date ? value.getTime() : value;
  // Adding 0 turns -0, which is another key but the same in JSON, into 0.
  return Number.isFinite(ms) ? ms as number + 0 : undefined;
}
