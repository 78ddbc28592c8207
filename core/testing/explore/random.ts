/** A repeatable `Math.random`: a counter that starts at `seed`, put through a hash function. */
export function seeded(seed: number): () => number {
  let counter = seed | 0;
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = counter;
    bits = Math.imul(bits ^ bits >>> 16, 0x85ebca6b);
    bits = Math.imul(bits ^ bits >>> 13, 0xc2b2ae35);
    return ((bits ^ bits >>> 16) >>> 0) / 2 ** 32;
  };
}

/** A version 4 UUID from the given numbers. */
export function uuidFrom(random: () => number): string {
  const digit = (slot: string) => Math.floor(slot === "x" ? random() * 16 : 8 + random() * 4);
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(
    /[xy]/g,
    (slot) => digit(slot).toString(16),
  );
}
