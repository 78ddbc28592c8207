/** A queue that keeps its storage. An array gives that up when it is emptied, and so costs more. */
export class Fifo<T> {
  readonly #items: (T | undefined)[] = [];
  #head = 0;
  #tail = 0;

  get length(): number {
    return this.#tail - this.#head;
  }

  at(index: number): T | undefined {
    return index < this.length ? this.#items[this.#head + index] : undefined;
  }

  push(item: T): void {
    this.#items[this.#tail++] = item;
  }

  /** Takes the first item off. There has to be one. */
  shift(): T {
    const items = this.#items;
    const item = items[this.#head]!;
    items[this.#head++] = undefined;
    if (this.#head > ROOMY && this.#head * 2 > this.#tail) {
      items.length = this.#tail;
      this.#tail -= items.splice(0, this.#head).length;
      this.#head = 0;
    } else if (this.#head === this.#tail) {
      this.#head = this.#tail = 0;
    }
    return item;
  }

  /** Replaces the items with what `change` makes of them. */
  rearrange(change: (items: T[]) => T[]): void {
    const items: T[] = [];
    while (this.length > 0) items.push(this.shift());
    for (const item of change(items)) this.push(item);
  }
}

/** How many used places are kept. */
const ROOMY = 1024;
