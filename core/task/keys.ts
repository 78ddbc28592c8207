/** 128 random bits in hex. React Native has no `crypto`, and a page over plain HTTP no `randomUUID`. */
export function randomKey(random?: () => number): string {
  const words = new Uint32Array(4);
  const { crypto } = globalThis;
  const bits = !random && crypto?.getRandomValues
    ? crypto.getRandomValues(words)
    : words.map(() => (random ?? Math.random)() * 2 ** 32);
  return Array.from(bits, (word) => word.toString(16).padStart(8, "0")).join("");
}

/** 128 random bits, as a number that can be combined with others. */
export function newKey(random?: () => number): bigint {
  return BigInt(`0x${randomKey(random)}`);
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
