let count = 0;

/** A number above all that it has given before. It orders events that the clock cannot tell apart. */
export function stamp(): number {
  return ++count;
}
