/** Items in no order, each of which knows its index. A Set would cost a tenth of a whole run. */
export class Bag<T extends { slot: number }> {
  /** Copy the items before adding or removing in a loop over them. */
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

/** The empty list, shared so that none has to be allocated. */
export const NOTHING: readonly never[] = [];
