/** The latest items of a stream, up to a limit. */
export class RingBuffer<T> {
  /** How many were ever added. */
  count = 0;
  readonly #items: T[] = [];
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  add(item: T): void {
    if (this.#limit === 0) return;
    this.#items[this.count % this.#limit] = item;
    this.count++;
  }

  /** Oldest first. */
  toArray(): T[] {
    const oldest = this.count > this.#limit ? this.count % this.#limit : 0;
    return [...this.#items.slice(oldest), ...this.#items.slice(0, oldest)];
  }
}
