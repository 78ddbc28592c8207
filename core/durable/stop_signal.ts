/**
 * Tells any number of activations and pauses to end. An `AbortSignal` would do, but Node warns of a
 * leak when one has more than ten listeners.
 */
export class StopSignal {
  isStopped = false;
  readonly #listeners = new Set<() => void>();

  stop(): void {
    this.isStopped = true;
    for (const listener of this.#listeners) listener();
  }

  /** Returns a function that unsubscribes. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}
