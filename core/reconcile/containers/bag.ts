/** Items in no order, each of which knows its index. A Set would cost a tenth of a whole run. */
export class Bag<T extends { slot: number }> {
  /** A loop that adds or removes has to use `itemsOf`. */
  items: readonly T[] = NOTHING;

  add(item: T): void {
    item.slot = this.items.length;
    // A list that begins empty makes room for 16 at its first push, and most bags hold one item.
    if (this.items === NOTHING) this.items = [item];
    else (this.items as T[]).push(item);
  }

  remove(item: T): void {
    const items = this.items as T[];
    if (items[item.slot] !== item) return;
    const last = items.pop()!;
    if (last === item) return;
    last.slot = item.slot;
    items[item.slot] = last;
  }
}

/** A bag's items, in a list that a loop may go through while it removes them. */
export function itemsOf<T extends { slot: number }>({ items }: Bag<T>): readonly T[] {
  return items.length > 1 ? [...items] : items;
}

/** The empty list, shared so that none has to be allocated. */
export const NOTHING: readonly never[] = [];
