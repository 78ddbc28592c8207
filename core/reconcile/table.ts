import { ChurnMap } from "../graph/mod.ts";

/** Up to this many items, a search is quicker than hashing. */
const FEW = 8;

/**
 * Items by key, in order, for when they are mostly few and short-lived. A `Map` hashes each new key
 * and rebuilds its storage for nearly every delete, which would be a fifth of the cost of a run.
 */
export class Table<K, V> {
  readonly #keyOf: (item: V) => K;
  /** Its first `#count` places are used, so that its storage stays. */
  readonly #few: (V | undefined)[] = [];
  #count = 0;
  #many: ChurnMap<K, V> | undefined;

  constructor(keyOf: (item: V) => K) {
    this.#keyOf = keyOf;
  }

  get size(): number {
    return this.#many?.size ?? this.#count;
  }

  get(key: K): V | undefined {
    if (this.#many !== undefined) return this.#many.get(key);
    for (let i = 0; i < this.#count; i++) {
      if (this.#keyOf(this.#few[i]!) === key) return this.#few[i];
    }
  }

  /** Adds an item whose key is new. */
  add(item: V): void {
    if (this.#many !== undefined) return this.#many.add(this.#keyOf(item), item);
    this.#few[this.#count++] = item;
    if (this.#count <= FEW) return;
    this.#many = new ChurnMap();
    this.#count = 0;
    for (const each of this.#few.splice(0)) this.add(each!);
  }

  delete(item: V): void {
    if (this.#many !== undefined) {
      if (this.get(this.#keyOf(item)) === item) this.#many.delete(this.#keyOf(item));
      // One busy moment, as at the start, should not slow all that follows.
      if (this.#many.size === 0) this.#many = undefined;
      return;
    }
    const few = this.#few;
    let kept = 0;
    for (let i = 0; i < this.#count; i++) if (few[i] !== item) few[kept++] = few[i];
    if (kept < this.#count) few[this.#count = kept] = undefined;
  }

  /** A copy, so that a loop over it may add and delete. */
  values(): V[] {
    return this.#many?.values() ?? this.#few.slice(0, this.#count) as V[];
  }
}
