import { valueKey } from "./value_key.ts";

/**
 * Returns a short hash that is the same for equal values, whatever the order of their keys. The
 * hash is for detecting changes, and is not cryptographic.
 */
export function hashOf(value: unknown): string {
  const key = valueKey(value);
  // Join two 32-bit hashes, since one alone collides within some tens of thousands of values.
  return [0x5bd1e995, 0x27d4eb2f].map((multiplier) => {
    let hash = multiplier;
    for (let i = 0; i < key.length; i++) {
      hash = Math.imul(hash ^ key.charCodeAt(i), multiplier);
      hash ^= hash >>> 15;
    }
    return (hash >>> 0).toString(36);
  }).join("-");
}
