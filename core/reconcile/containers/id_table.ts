/** Up to this many items, a search is quicker than hashing. */
const MAX_RECENT = 16;

/**
 * Items by id, in order, for when most of them are short-lived. The newest are kept in a list. A
 * `Map` hashes each new id and rebuilds its storage for nearly every delete, which would be a fifth
 * of the cost of a run. A large one also slows down when one id is added and deleted over and over.
 */
export class IdTable<T extends { readonly id: string }> {
  /** The first `#count` places are used. The list is never shortened, so that its storage stays. */
  readonly #recent: (T | undefined)[] = [];
  #count = 0;
  #older: Map<string, T> | undefined;

  get size(): number {
    return this.#count + (this.#older?.size ?? 0);
  }

  get(id: string): T | undefined {
    for (let i = 0; i < this.#count; i++) {
      if (this.#recent[i]!.id === id) return this.#recent[i];
    }
    return this.#older?.get(id);
  }

  /** Adds an item whose id is new. */
  add(item: T): void {
    if (this.#count === MAX_RECENT) {
      this.#older ??= new Map();
      for (const each of this.#recent.splice(0)) this.#older.set(each!.id, each!);
      this.#count = 0;
    }
    this.#recent[this.#count] = item;
    this.#count++;
  }

  delete(item: T): void {
    const recent = this.#recent;
    const index = recent.indexOf(item);
    if (index >= 0) {
      for (let i = index; i < this.#count; i++) recent[i] = recent[i + 1];
      this.#count--;
    } else if (this.#older?.get(item.id) === item) {
      this.#older.delete(item.id);
      // One busy moment, as at the start, should not slow all that follows.
      if (this.#older.size === 0) this.#older = undefined;
    }
  }

  /** A copy, so that a loop over it may add and delete. */
  values(): T[] {
    const recent = this.#recent.slice(0, this.#count) as T[];
    return this.#older ? [...this.#older.values(), ...recent] : recent;
  }
}
