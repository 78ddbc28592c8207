/** How many used places a queue may keep at its front. */
const MAX_SLACK = 1024;

/** A queue that keeps its storage. An array gives that up when it is emptied, and so costs more. */
export class Fifo<T> {
  length = 0;
  readonly #items: (T | undefined)[] = [];
  #head = 0;

  at(index: number): T | undefined {
    return this.#items[this.#head + index];
  }

  push(item: T): void {
    this.#items[this.#head + this.length++] = item;
  }

  /** Takes the first item off. There has to be one. */
  shift(): T {
    const item = this.#items[this.#head]!;
    this.#items[this.#head++] = undefined;
    this.length--;
    if (this.length === 0) this.#head = 0;
    if (this.#head > this.length + MAX_SLACK) {
      this.#items.splice(0, this.#head);
      this.#head = 0;
    }
    return item;
  }
}

/** Replaces a queue's items with what `change` makes of them. */
export function rearrange<T>(queue: Fifo<T>, change: (items: T[]) => T[]): void {
  const items: T[] = [];
  while (queue.length > 0) items.push(queue.shift());
  for (const item of change(items)) queue.push(item);
}
