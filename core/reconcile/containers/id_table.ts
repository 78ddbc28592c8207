/** How many of the newest items are kept out of the Map. */
const RECENT = 4;

/**
 * Items by id, in order, most of which are short-lived. A `Map` hashes each new id, and V8 leaves a
 * deleted key in its bucket, so a key that keeps coming and going gets ever slower to look up. Here
 * such an item never reaches the Map.
 */
export class IdTable<T extends { readonly id: string }> {
  readonly #recent: T[] = [];
  readonly #older = new Map<string, T>();

  get size(): number {
    return this.#older.size + this.#recent.length;
  }

  get(id: string): T | undefined {
    for (const item of this.#recent) {
      if (item.id === id) return item;
    }
    if (this.#older.size > 0) return this.#older.get(id);
  }

  /** Adds an item whose id is new. */
  add(item: T): void {
    this.#recent.push(item);
    if (this.#recent.length <= RECENT) return;
    const oldest = this.#recent.shift()!;
    this.#older.set(oldest.id, oldest);
  }

  delete(item: T): void {
    const recent = this.#recent;
    // `splice` would give up the list's storage, which the next item needs.
    if (recent.at(-1) === item) recent.pop();
    else if (recent.includes(item)) recent.splice(recent.indexOf(item), 1);
    else if (this.#older.get(item.id) === item) this.#older.delete(item.id);
  }

  /** A copy, so that a loop over it may add and delete. */
  values(): T[] {
    return [...this.#older.values(), ...this.#recent];
  }
}
