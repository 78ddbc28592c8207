/**
 * Tells any number of visits and pauses to end. An `AbortSignal` would do, but Node warns of a leak
 * when one has more than ten listeners.
 */
export class StopSignal {
  isStopped = false;
  readonly #listeners = new Set<() => void>();

  call(): void {
    this.isStopped = true;
    for (const listener of this.#listeners) listener();
  }

  /** Gives the way to stop listening. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}
