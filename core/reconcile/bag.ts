/** Items in no order, each of which knows its place. A Set would cost a tenth of a whole run. */
export class Bag<T extends { slot: number }> {
  #items: T[] | undefined;

  /** The items. Copy them before adding or removing in a loop. */
  get items(): readonly T[] {
    return this.#items ?? NOTHING;
  }

  add(item: T): void {
    // A list that begins empty makes room for 16 at its first push, and most bags hold one.
    if (this.#items === undefined) this.#items = [item];
    else this.#items.push(item);
    item.slot = this.#items.length - 1;
  }

  remove(item: T): void {
    const items = this.#items;
    if (items?.[item.slot] !== item) return;
    const last = items.pop()!;
    if (last !== item) items[last.slot = item.slot] = last;
  }
}

/** The empty list, for all who need one. */
export const NOTHING: readonly never[] = [];
