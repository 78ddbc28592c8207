/** 128 random bits. React Native has no `crypto`, and a page over plain HTTP no `randomUUID`. */
export function newKey(random?: () => number): bigint {
  const words = new Uint32Array(4);
  const { crypto } = globalThis;
  const bits = !random && crypto?.getRandomValues
    ? crypto.getRandomValues(words)
    : words.map(() => (random ?? Math.random)() * 2 ** 32);
  return bits.reduce((key, word) => key << 32n | BigInt(word), 0n);
}

/** The idempotency key of a run. A batch's stands for its set of requirements, in any order. */
export function keyOf(
  works: readonly { key?: bigint }[],
  random?: () => number,
): string {
  return works
    .reduce((key, work) => key ^ (work.key ??= newKey(random)), works.length ? 0n : newKey(random))
    .toString(16).padStart(32, "0");
}
