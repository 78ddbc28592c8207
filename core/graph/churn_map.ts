/** How many keys the small Map holds before they move to the large one. */
const YOUNG = 64;

/**
 * A Map for keys that come and go beside many that stay. V8 leaves a deleted key in its bucket until
 * the table is rebuilt, which a large one seldom is, so adding and deleting one key over and over
 * takes time in proportion to the Map's size. Here new keys start in a small Map of their own.
 * Values may not be `undefined`.
 */
export class ChurnMap<K, V> {
  readonly #old = new Map<K, V>();
  readonly #young = new Map<K, V>();

  get size(): number {
    return this.#old.size + this.#young.size;
  }

  get(key: K): V | undefined {
    return this.#young.get(key) ?? this.#old.get(key);
  }

  /** Adds an entry. The key must not be in the map already. */
  add(key: K, value: V): void {
    const young = this.#young;
    if (young.size === YOUNG) {
      young.forEach((value, key) => this.#old.set(key, value));
      young.clear();
    }
    young.set(key, value);
  }

  delete(key: K): boolean {
    return this.#young.delete(key) || this.#old.delete(key);
  }

  /** Returns the values in a new array, oldest first. */
  values(): V[] {
    return [...this.#old.values(), ...this.#young.values()];
  }
}
