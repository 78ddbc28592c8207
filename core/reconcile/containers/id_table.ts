import { ChurnMap } from "../../graph/mod.ts";

/** Up to this many items, a search is quicker than hashing. */
const FEW = 8;

/**
 * Items by id, in order, for when they are mostly few and short-lived. A `Map` hashes each new id
 * and rebuilds its storage for nearly every delete, which would be a fifth of the cost of a run.
 */
export class IdTable<T extends { readonly id: string }> {
  /** The first `#count` places are used. The list is not shortened, so that its storage stays. */
  readonly #few: (T | undefined)[] = [];
  #count = 0;
  #many: ChurnMap<string, T> | undefined;

  get size(): number {
    return this.#many?.size ?? this.#count;
  }

  get(id: string): T | undefined {
    for (let i = 0; i < this.#count; i++) {
      if (this.#few[i]!.id === id) return this.#few[i];
    }
    return this.#many?.get(id);
  }

  /** Adds an item whose id is new. */
  add(item: T): void {
    if (this.#many) return this.#many.add(item.id, item);
    this.#few[this.#count] = item;
    this.#count++;
    if (this.#count <= FEW) return;
    this.#many = new ChurnMap();
    this.#count = 0;
    for (const each of this.#few.splice(0)) this.add(each!);
  }

  delete(item: T): void {
    if (this.#many?.get(item.id) === item) this.#many.delete(item.id);
    // One busy moment, as at the start, should not slow all that follows.
    if (this.#many?.size === 0) this.#many = undefined;
    const few = this.#few;
    let kept = 0;
    for (let i = 0; i < this.#count; i++) {
      const each = few[i];
      few[i] = undefined;
      if (each !== item) few[kept++] = each;
    }
    this.#count = kept;
  }

  /** A copy, so that a loop over it may add and delete. */
  values(): T[] {
    return this.#many?.values() ?? this.#few.slice(0, this.#count) as T[];
  }
}
