/** Up to this many items, a search is quicker than hashing. */
const FEW = 8;

/**
 * Items by key, in order, for when they are mostly few and short-lived. A `Map` hashes each new key
 * and rebuilds its storage for nearly every delete, which would be a fifth of the cost of a run.
 */
export class Table<K, V> {
  readonly #keyOf: (item: V) => K;
  #few: V[] = [];
  #many: Map<K, V> | undefined;

  constructor(keyOf: (item: V) => K) {
    this.#keyOf = keyOf;
  }

  get size(): number {
    return this.#many?.size ?? this.#few.length;
  }

  get(key: K): V | undefined {
    if (this.#many !== undefined) return this.#many.get(key);
    for (const item of this.#few) if (this.#keyOf(item) === key) return item;
  }

  /** Adds an item whose key is new. */
  add(item: V): void {
    if (this.#many !== undefined) this.#many.set(this.#keyOf(item), item);
    else if (this.#few.push(item) > FEW) {
      this.#many = new Map(this.#few.map((each) => [this.#keyOf(each), each]));
      this.#few = [];
    }
  }

  delete(item: V): void {
    // A new list, so that a loop over the old one goes on undisturbed.
    if (this.#many === undefined) this.#few = this.#few.filter((other) => other !== item);
    else if (this.get(this.#keyOf(item)) === item) this.#many.delete(this.#keyOf(item));
  }

  values(): Iterable<V> {
    return this.#many?.values() ?? this.#few;
  }
}
