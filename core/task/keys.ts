/** 128 random bits. React Native has no `crypto`, and a page over plain HTTP no `randomUUID`. */
export function newKey(random?: () => number): bigint {
  const words = new Uint32Array(4);
  const { crypto } = globalThis;
  const bits = !random && crypto?.getRandomValues
    ? crypto.getRandomValues(words)
    : words.map(() => (random ?? Math.random)() * 2 ** 32);
  return bits.reduce((key, word) => key << 32n | BigInt(word), 0n);
}

/** The bits of a request's idempotency key, which are made when they are first asked for. */
export function bitsOf(request: { key?: bigint }, random?: () => number): bigint {
  request.key ??= newKey(random);
  return request.key;
}

/** The idempotency key of a task. A batch's stands for its set of requests, in any order. */
export function keyOf(requests: readonly { key?: bigint }[], random?: () => number): string {
  let key = requests.length > 0 ? 0n : newKey(random);
  for (const request of requests) key ^= bitsOf(request, random);
  return key.toString(16).padStart(32, "0");
}
