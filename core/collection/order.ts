/** An item with a sort position, `place`. `Order` keeps the item's array index in `slot`. */
export interface Ranked {
  readonly place: number;
  slot: number;
}

/**
 * Items in the order of their places. Adding and removing take constant time: a removal leaves a
 * hole, and an item that comes back to an old place is sorted in when the order is next read.
 */
export class Order<T extends Ranked> {
  size = 0;
  #slots: (T | undefined)[] = [];
  /** All slots before this one are holes. */
  #head = 0;
  #lastPlace = 0;
  #isSorted = true;

  add(item: T): void {
    if (item.place < this.#lastPlace) this.#isSorted = false;
    else this.#lastPlace = item.place;
    item.slot = this.#slots.length;
    this.#slots.push(item);
    this.size++;
  }

  remove(item: T): void {
    const slots = this.#slots;
    slots[item.slot] = undefined;
    this.size--;
    const isMostlyHoles = this.size * 2 + 32 < slots.length;
    if (isMostlyHoles) return this.#rebuild(false);
    while (this.#head < slots.length && !slots[this.#head]) this.#head++;
  }

  /**
   * Like a Map's iterator, this skips items removed during the iteration, and visits those added.
   */
  *[Symbol.iterator](): Generator<T, undefined> {
    let slots = this.#slots;
    let place = 0;
    for (let at = this.#head;; at++) {
      if (!this.#isSorted) this.#rebuild(true);
      if (slots !== this.#slots) {
        slots = this.#slots;
        at = this.#slots.findIndex((item) => item && item.place > place);
      }
      if (at < 0 || at >= slots.length) return;
      const item = slots[at];
      if (!item) continue;
      place = item.place;
      yield item;
    }
  }

  #rebuild(sort: boolean): void {
    const items = this.#slots.filter((item) => item !== undefined);
    if (sort) items.sort((a, b) => a.place - b.place);
    for (const [slot, item] of items.entries()) item.slot = slot;
    this.#slots = items;
    this.#head = 0;
    this.#isSorted ||= sort;
  }
}
