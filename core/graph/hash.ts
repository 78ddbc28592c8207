import { valueKey } from "./value_key.ts";

/**
 * A short fingerprint that is the same for equal values, whatever the order of their keys. It tells
 * changes apart; it does not stand up to forgery.
 */
export function hashOf(value: unknown): string {
  const key = valueKey(value);
  // Two lanes, since 32 bits alone collide within some tens of thousands of versions.
  return [0x5bd1e995, 0x27d4eb2f].map((multiplier) => {
    let hash = multiplier;
    for (let i = 0; i < key.length; i++) {
      hash = Math.imul(hash ^ key.charCodeAt(i), multiplier);
      hash ^= hash >>> 15;
    }
    return (hash >>> 0).toString(36);
  }).join("-");
}
